//! Mathematics on numbers. A function of one number also takes a list, element by element.
//! What it does to a signal is in `maths`.

use std::cmp::Ordering;

use velour_core::data::{Decibels, snap};

use super::{curves, sequences};
use crate::prelude::*;

pub const ALL: &[&Definition] = &[
    &LEN,
    &sequences::CONCAT,
    &sequences::SORT,
    &TOTAL,
    &sequences::CUMSUM,
    &sequences::MEAN,
    &MIN,
    &MAX,
    &ABS,
    &SIGN,
    &SQRT,
    &EXP,
    &LOG,
    &LOG2,
    &LOG10,
    &SIN,
    &COS,
    &TAN,
    &ASIN,
    &ACOS,
    &ATAN,
    &ATAN2,
    &FLOOR,
    &CEIL,
    &ROUND,
    &GCD,
    &DB_TO_GAIN,
    &GAIN_TO_DB,
    &curves::CURVE,
    &curves::AT,
    &IS_SIGNAL,
];

const X: &[Parameter] = &[Parameter::new("x", Kind::Value, "a number, or a list of them").traced()];
const SINE: &[Parameter] = &[X[0].within(-1.0, 1.0)];
const LIST: &[Parameter] = &[Parameter::new("list", Kind::Any, "a list").traced().or_infinite()];

const ONE_OR_TWO: &[Parameter] = &[
    Parameter::new("a", Kind::Value, "a number, or a list of them").traced().or_infinite(),
    Parameter::new("b", Kind::Value, "another, of the same kind").traced().or_infinite().optional(),
];

static LEN: Definition = Definition {
    name: "len",
    help: "The number of elements in a list.",
    example: "let times = [7ms, 19ms]\nwet = dry -> delay(times) -> mix(hadamard(len(times)))",
    parameters: LIST,
    body: Body::Function(|arguments, _| match arguments.one("list")? {
        Value::List(list) => Ok(Value::number(list.len() as f64)),
        other => {
            Err(Fault::new(format!("`len` needs a list, not {}", other.describe())).at("list"))
        }
    }),
};

static TOTAL: Definition = Definition {
    name: "total",
    help: "The sum of a list of numbers.",
    example: "wet = dry -> delay(total([7ms, 19ms]))",
    parameters: LIST,
    body: Body::Function(|arguments, _| reduce(arguments.one("list")?, Quantity::plus)),
};

static MIN: Definition = Definition {
    name: "min",
    help: "The smaller of two numbers, element by element for lists, or the smallest of one list or curve. It takes \
           signals too, and of one signal gives the lowest channel at each sample.",
    example: "wet = dry -> lowpass(min(18kHz, 0.45 * sample_rate))",
    parameters: ONE_OR_TWO,
    body: Body::Function(|arguments, _| extreme(arguments, Ordering::Less)),
};

static MAX: Definition = Definition {
    name: "max",
    help: "The larger of two numbers, element by element for lists, or the largest of one list or curve. It takes \
           signals too, and of one signal gives the highest channel at each sample.",
    example: "wet = dry -> delay(max([7ms, 19ms]))",
    parameters: ONE_OR_TWO,
    body: Body::Function(|arguments, _| extreme(arguments, Ordering::Greater)),
};

static ABS: Definition = Definition {
    name: "abs",
    help: "A number or a signal without its sign.",
    example: "wet = dry -> delay(abs(7ms - 19ms))",
    parameters: X,
    body: Body::Function(|arguments, _| {
        each(arguments, |x| x.or_if(x.negated(), Ordering::Greater))
    }),
};

static SIGN: Definition = Definition {
    name: "sign",
    help: "−1, 0 or 1, for a number in any unit or for a signal.",
    example: "wet = dry * sign(random(2) - 0.5)",
    parameters: X,
    body: Body::Function(|arguments, environment| {
        let sign: fn(f64) -> f64 = |x| f64::from(x > 0.0) - f64::from(x < 0.0);
        let rate_hz = environment.rate().hertz();
        each(arguments, |x| Ok(number(x.traced_at(rate_hz).map(sign))))
    }),
};

static SQRT: Definition = Definition {
    name: "sqrt",
    help: "The square root, of the unit too. Where a signal is negative, it gives 0.",
    example: "wet = dry -> delay(sqrt(3m ^ 2 + 4m ^ 2) / speed_of_sound)",
    parameters: X,
    body: Body::Function(|arguments, _| each(arguments, |x| x.power(Quantity::number(0.5)))),
};

static EXP: Definition = Definition {
    name: "exp",
    help: "e to the power of a plain number or a signal. For a signal it stops at 3.4e38.",
    example: "wet = dry -> onepole(exp(-2 * pi * 1kHz / sample_rate))",
    parameters: X,
    body: Body::Function(|arguments, _| plain(arguments, |x| x.map(f64::exp))),
};

static LOG: Definition = Definition {
    name: "log",
    help: "The logarithm of a plain number or a signal. A signal under 1.2e-38, or negative, counts as that, \
           whose natural logarithm is −87.3.",
    example: "wet = dry / log(8, base: 2)",
    parameters: &[
        X[0],
        Parameter::new("base", Kind::NUMBER, "the base, by default e").positive().optional(),
    ],
    body: Body::Function(|arguments, _| {
        let base: Option<f64> = arguments.optional("base")?;
        plain(arguments, |x| {
            base.map_or_else(|| x.map(f64::ln), |base| x.map(f64::log2) / base.log2())
        })
    }),
};

static LOG2: Definition = Definition {
    name: "log2",
    help: "`log` to the base 2, which counts octaves.",
    example: "wet = dry -> gain(-3dB * log2(8))",
    parameters: X,
    body: Body::Function(|arguments, _| plain(arguments, |x| x.map(f64::log2))),
};

static LOG10: Definition = Definition {
    name: "log10",
    help: "`log` to the base 10.",
    example: "wet = dry -> gain(-10dB * log10(8))",
    parameters: X,
    body: Body::Function(|arguments, _| plain(arguments, |x| x.map(f64::log10))),
};

static SIN: Definition = Definition {
    name: "sin",
    help: "The sine of an angle in `deg`, or of a plain number or a signal in radians.",
    example: "wet = dry * [cos(30deg), sin(30deg)]",
    parameters: X,
    body: Body::Function(|arguments, _| of_angle(arguments, f64::sin)),
};

static COS: Definition = Definition {
    name: "cos",
    help: "The cosine of an angle in `deg`, or of a plain number or a signal in radians.",
    example: "wet = dry * cos(pi / 4)",
    parameters: X,
    body: Body::Function(|arguments, _| of_angle(arguments, f64::cos)),
};

static TAN: Definition = Definition {
    name: "tan",
    help: "The tangent of an angle in `deg`, or of a plain number or a signal in radians.",
    example: "wet = dry * tan(20deg)",
    parameters: X,
    body: Body::Function(|arguments, _| of_angle(arguments, f64::tan)),
};

static ASIN: Definition = Definition {
    name: "asin",
    help: "The angle whose sine is a number from −1 to 1. A signal is limited to those, and gives \
           radians.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(rotation(asin(0.3)))",
    parameters: SINE,
    body: Body::Function(|arguments, _| {
        to_angle(arguments, |x| x.clamp(-1.0, 1.0).asin().to_degrees())
    }),
};

static ACOS: Definition = Definition {
    name: "acos",
    help: "The angle whose cosine is a number from −1 to 1. A signal is limited to those, and gives \
           radians.",
    example: "wet = dry -> delay([3ms, 7ms]) -> mix(rotation(acos(0.3)))",
    parameters: SINE,
    body: Body::Function(|arguments, _| {
        to_angle(arguments, |x| x.clamp(-1.0, 1.0).acos().to_degrees())
    }),
};

static ATAN: Definition = Definition {
    name: "atan",
    help: "The angle whose tangent is a plain number. For a signal it is in radians.",
    example: "wet = dry * cos(atan(0.5))",
    parameters: X,
    body: Body::Function(|arguments, _| to_angle(arguments, |x| x.atan().to_degrees())),
};

static ATAN2: Definition = Definition {
    name: "atan2",
    help: "The angle of the point (`x`, `y`), from −180deg to 180deg. For signals it is in radians.",
    example: "wet = dry -> pan(atan2(1m, 3m) / 90deg)",
    parameters: &[
        Parameter::new("y", Kind::Value, "a number, or a list of them").traced(),
        Parameter::new("x", Kind::Value, "another, in the same unit").traced(),
    ],
    body: Body::Function(|arguments, environment| {
        let rate_hz = environment.rate().hertz();
        arguments.one::<Value>("y")?.zip(&arguments.one("x")?, &|y, x| {
            if y.dimension() != x.dimension() {
                return Err(Fault::new(format!("`atan2` needs one unit, and has {y} and {x}")));
            }
            let angle = y
                .traced_at(rate_hz)
                .zip(x.traced_at(rate_hz), |y, x| (y + 0.0).atan2(x + 0.0).to_degrees());
            Ok(Quantity::traced(angle, Dimension::ANGLE))
        })
    }),
};

static FLOOR: Definition = Definition {
    name: "floor",
    help: "A plain number or a signal, rounded down.",
    example: "wet = dry -> delay(floor(10ms * sample_rate) * 1smp)",
    parameters: X,
    body: Body::Function(|arguments, _| plain(arguments, |x| x.round_by(|x| snap(x).floor()))),
};

static CEIL: Definition = Definition {
    name: "ceil",
    help: "A plain number or a signal, rounded up.",
    example: "wet = dry -> delay(ceil(10ms * sample_rate) * 1smp)",
    parameters: X,
    body: Body::Function(|arguments, _| plain(arguments, |x| x.round_by(|x| snap(x).ceil()))),
};

static ROUND: Definition = Definition {
    name: "round",
    help: "The whole number nearest to a plain one or to a signal; halves round up.",
    example: "wet = dry -> delay(round(10ms * sample_rate) * 1smp)",
    parameters: X,
    body: Body::Function(|arguments, _| {
        plain(arguments, |x| x.round_by(|x| (snap(x) + 0.5).floor()))
    }),
};

static GCD: Definition = Definition {
    name: "gcd",
    help: "The greatest common divisor of two whole numbers, element by element for lists, or of all \
           of one list. For times in whole samples it is a time too.",
    example: "require gcd(149, 211) == 1, \"the lengths share a factor\"\nwet = dry -> delay([149smp, 211smp])",
    parameters: &[
        Parameter::new("a", Kind::Value, "a whole number, or a list of them"),
        Parameter::new("b", Kind::Value, "another").optional(),
    ],
    body: Body::Function(|arguments, environment| {
        let rate_hz = environment.rate().hertz();
        let divisor = |a, b| greatest_common_divisor(a, b, rate_hz);
        match (arguments.one::<Value>("a")?, arguments.optional("b")?) {
            (a, Some(b)) => a.zip(&b, &divisor),
            (a, None) => reduce(a, divisor)?.map(&|only| divisor(only, only)),
        }
    }),
};

static IS_SIGNAL: Definition = Definition {
    name: "is_signal",
    help: "Whether something is a signal or a list of them, for a block that takes values too.",
    example: "require is_signal(dry), \"`dry` must be a signal\"\nwet = dry",
    parameters: &[Parameter::new("x", Kind::Any, "anything").traced().or_infinite()],
    body: Body::Function(|arguments, _| Ok(Value::Bool(arguments.one::<Value>("x")?.has_signal()))),
};

static DB_TO_GAIN: Definition = Definition {
    name: "db_to_gain",
    help: "The factor of amplitude for a level in dB.",
    example: "wet = dry -> allpass(5ms, db_to_gain(-3dB))",
    parameters: X,
    body: Body::Function(|arguments, _| {
        each(arguments, |x| Ok(number(Decibels::traced_gain(amount(x, Dimension::LEVEL)?))))
    }),
};

static GAIN_TO_DB: Definition = Definition {
    name: "gain_to_db",
    help: "The level in dB of a factor of amplitude.",
    example: "wet = dry -> highshelf(4kHz, gain_to_db(0.5))",
    parameters: X,
    body: Body::Function(|arguments, _| {
        each(arguments, |x| {
            let level = amount(x, Dimension::NUMBER)?.map(|gain| 20.0 * gain.abs().log10());
            Ok(Quantity::traced(level, Dimension::LEVEL))
        })
    }),
};

fn number(x: Traced) -> Quantity {
    Quantity::traced(x, Dimension::NUMBER)
}

fn amount(x: Quantity, dimension: Dimension) -> Result<Traced, Fault> {
    x.traced_in(dimension)
        .ok_or_else(|| Fault::new(format!("expected {}, not {x}", dimension.describe())))
}

fn each(
    arguments: &Arguments,
    function: impl Fn(Quantity) -> Result<Quantity, Fault>,
) -> Result<Value, Fault> {
    arguments.one::<Value>("x")?.map(&|x| function(x)?.finite()).map_err(|fault| fault.at("x"))
}

fn plain(arguments: &Arguments, function: impl Fn(Traced) -> Traced) -> Result<Value, Fault> {
    each(arguments, |x| {
        let plain = amount(x, Dimension::NUMBER)
            .map_err(|fault| fault.hint("divide by a unit first, as in `time / 1ms`"))?;
        Ok(number(function(plain)))
    })
}

fn of_angle(arguments: &Arguments, function: fn(f64) -> f64) -> Result<Value, Fault> {
    each(arguments, |x| {
        let radians = x
            .traced_in(Dimension::NUMBER)
            .map_or_else(|| amount(x, Dimension::ANGLE).map(|x| x.map(f64::to_radians)), Ok)?;
        Ok(number(radians.map(function)))
    })
}

fn to_angle(arguments: &Arguments, degrees: fn(f64) -> f64) -> Result<Value, Fault> {
    each(arguments, |x| {
        Ok(Quantity::traced(amount(x, Dimension::NUMBER)?.map(degrees), Dimension::ANGLE))
    })
}

fn greatest_common_divisor(a: Quantity, b: Quantity, rate_hz: f64) -> Result<Quantity, Fault> {
    let are_times = [a, b].iter().all(|x| x.dimension() == Dimension::TIME);
    let whole = |x: Quantity| {
        let count = if are_times { Quantity::number(x.amount_at(rate_hz) * rate_hz) } else { x };
        count.whole().map(f64::abs).ok_or_else(|| {
            Fault::new(format!("`gcd` needs whole numbers, or times in whole samples, not {x}"))
        })
    };
    // The remainder of two floats is exact.
    let (mut larger, mut smaller) = (whole(a)?, whole(b)?);
    while smaller > 0.0 {
        (larger, smaller) = (smaller, larger % smaller);
    }
    Ok(if are_times { Quantity::samples(larger) } else { Quantity::number(larger) })
}

fn extreme(arguments: &Arguments, wanted: Ordering) -> Result<Value, Fault> {
    let choose = |a: Quantity, b: Quantity| a.or_if(b, wanted);
    match (arguments.one::<Value>("a")?, arguments.optional("b")?) {
        (a, Some(b)) => a.zip(&b, &choose),
        (Value::Curve(curve), None) => reduce(
            Value::list(curve.points().iter().map(|point| Value::Quantity(point.1)))?,
            choose,
        ),
        (a, None) => reduce(a, choose),
    }
}

fn reduce(
    value: Value,
    combine: impl Fn(Quantity, Quantity) -> Result<Quantity, Fault>,
) -> Result<Value, Fault> {
    match &value {
        Value::List(list) if !list.is_empty() && !value.has_signal() => {
            list[1..].iter().try_fold(list[0].clone(), |so_far, next| so_far.zip(next, &combine))
        }
        Value::Quantity(_) => Ok(value),
        _ => Err(Fault::new(format!("expected a list of numbers, not {}", value.describe()))),
    }
}
