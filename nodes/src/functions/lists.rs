//! Lists of delay lengths, and of anything else.

use velour_acoustics::random::Random;
use velour_core::data::{Time, snap};

use crate::parameters::SEED;
use crate::prelude::*;

pub const ALL: &[&Definition] = &[&GEOMETRIC, &PRIMES, &RANDOM];
const COUNT: Parameter = Parameter::new("n", Kind::Integer, "how many").within(1.0, 65_536.0);

const LOW: Parameter = Parameter::new("low", Kind::Value, "the first");
const HIGH: Parameter = Parameter::new("high", Kind::Value, "the last");
const MAX_PRIME: f64 = 1e7;

static GEOMETRIC: Definition = Definition {
    name: "geometric",
    help: "`n` values from `low` to `high`, each the same multiple of the one before.",
    example: "wet = dry -> delay(geometric(8, 5ms, 40ms)) -> sum(2)",
    parameters: &[COUNT, LOW.traced(), HIGH.traced()],
    body: Body::Function(|arguments, environment| {
        let (amounts, dimension) = spaced(arguments, environment)?;
        Value::list(
            amounts.into_iter().map(|amount| Value::Quantity(Quantity::traced(amount, dimension))),
        )
    }),
};

static PRIMES: Definition = Definition {
    name: "primes",
    help: "`n` different primes from `low` to `high`, as near to geometric spacing as they get. For \
           two times they are prime numbers of samples at the patch's rate, so no two delays share an \
           echo soon.",
    example: "wet = dry -> comb(primes(8, 20ms, 60ms), 0.7) -> sum(2)",
    parameters: &[COUNT, LOW, HIGH],
    body: Body::Function(primes),
};

static RANDOM: Definition = Definition {
    name: "random",
    help: "`n` numbers, uniform from 0 up to 1.",
    example: "wet = dry -> delay(20ms * random(8, seed: 3)) -> sum(2)",
    parameters: &[COUNT, SEED],
    body: Body::Function(|arguments, _| {
        let mut random = Random::new(arguments.one(SEED.name)?, 0);
        Value::list(
            (0..arguments.one::<usize>(COUNT.name)?).map(|_| Value::number(random.uniform())),
        )
    }),
};

/// The amounts in their base unit.
fn spaced(
    arguments: &Arguments,
    environment: &dyn Environment,
) -> Result<(Vec<Traced>, Dimension), Fault> {
    let (low, high, count): (Quantity, Quantity, usize) =
        (arguments.one("low")?, arguments.one("high")?, arguments.one(COUNT.name)?);
    let [first, last] = [low, high].map(|end| end.traced_at(environment.rate().hertz()));
    let are_positive =
        |first: f64, last: f64| first > 0.0 && last > 0.0 && (last / first).is_normal();
    if low.dimension() != high.dimension() || !first.compares(last, are_positive) {
        return Err(Fault::new(format!(
            "the ends must be above zero and of one kind, and these are {low} and {high}"
        )));
    }
    let share = |index: usize| index as f64 / (count - 1).max(1) as f64;
    let amounts = (0..count).map(|index| first * (last / first).zip(share(index), f64::powf));
    Ok((amounts.collect(), low.dimension()))
}

fn primes(arguments: &Arguments, environment: &mut dyn Environment) -> Result<Value, Fault> {
    let (amounts, dimension) = spaced(arguments, environment)?;
    let rate_hz = environment.rate().hertz();
    let is_in_samples = |end| arguments.one(end).is_ok_and(|time: Time| time.seconds == 0.0);
    let (scale, quantity): (f64, &dyn Fn(f64) -> Quantity) = match dimension {
        _ if is_in_samples("low") && is_in_samples("high") => (rate_hz, &Quantity::samples),
        Dimension::TIME => (rate_hz, &|count| Quantity::counted_at(count, rate_hz as u32)),
        Dimension::NUMBER => (1.0, &Quantity::number),
        other => {
            return Err(Fault::new(format!(
                "the ends must be times or plain numbers, not {}",
                other.describe()
            )));
        }
    };
    let wanted: Vec<f64> = amounts.iter().map(|amount| snap(amount.pin() * scale)).collect();
    let (low, high) =
        (wanted[0], arguments.one::<Quantity>("high")?.amount_at(scale) * scale + 1e-6);
    if high > MAX_PRIME || high < low {
        return Err(Fault::new(format!("`high` must be from `low` to {MAX_PRIME}")).at("high"));
    }
    environment.spend(20.0 * high)?;
    let mut is_prime = vec![true; high as usize + 1];
    for factor in (2..).take_while(|factor| factor * factor <= high as usize) {
        let multiples = is_prime.iter_mut().skip(factor * factor).step_by(factor);
        multiples.for_each(|multiple| *multiple = false);
    }
    let primes: Vec<f64> = (low.ceil().max(2.0) as usize..is_prime.len())
        .filter(|&number| is_prime[number])
        .map(|prime| prime as f64)
        .collect();
    let spare = primes.len().checked_sub(wanted.len()).ok_or_else(|| {
        let unit = if dimension == Dimension::TIME { " samples" } else { "" };
        Fault::new(format!(
            "there are {} primes from {} to {}{unit}, and not {}",
            primes.len(),
            low.ceil(),
            high.floor(),
            wanted.len()
        ))
    })?;
    let mut next = 0;
    Value::list(wanted.iter().enumerate().map(|(index, &amount)| {
        let nearest = primes.windows(2).len().min(primes.partition_point(|&prime| prime < amount));
        let nearest = nearest
            - usize::from(nearest > 0 && amount - primes[nearest - 1] < primes[nearest] - amount);
        next = nearest.clamp(next, index + spare) + 1;
        Value::Quantity(quantity(primes[next - 1]))
    }))
}
