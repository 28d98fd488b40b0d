//! Mathematics on numbers. A function of one number also takes a list, element by element.
//! What it does to a signal is in `maths`.

use std::cmp::Ordering;

use velour_core::data::{Decibels, snap};

use crate::prelude::*;

pub const ALL: &[&Definition] = &[
    &LEN,
    &TOTAL,
    &MIN,
    &MAX,
    &ABS,
    &SQRT,
    &EXP,
    &LOG,
    &SIN,
    &COS,
    &TAN,
    &ATAN,
    &FLOOR,
    &CEIL,
    &ROUND,
    &DB_TO_GAIN,
    &GAIN_TO_DB,
];

const X: &[Parameter] = &[Parameter::new("x", Kind::Value, "a number, or a list of them").traced()];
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
    help: "The smaller of two numbers, element by element for lists, or the smallest of one list. It takes \
           signals too, and of one signal gives the lowest channel at each sample.",
    example: "wet = dry -> lowpass(min(18kHz, 0.45 * sample_rate))",
    parameters: ONE_OR_TWO,
    body: Body::Function(|arguments, _| extreme(arguments, Ordering::Less)),
};

static MAX: Definition = Definition {
    name: "max",
    help: "The larger of two numbers, element by element for lists, or the largest of one list. It takes \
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

static ATAN: Definition = Definition {
    name: "atan",
    help: "The angle whose tangent is a plain number. For a signal it is in radians.",
    example: "wet = dry * cos(atan(0.5))",
    parameters: X,
    body: Body::Function(|arguments, _| {
        each(arguments, |x| {
            let angle = amount(x, Dimension::NUMBER)?.map(|x| x.atan().to_degrees());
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

fn extreme(arguments: &Arguments, wanted: Ordering) -> Result<Value, Fault> {
    let choose = |a: Quantity, b: Quantity| a.or_if(b, wanted);
    match (arguments.one::<Value>("a")?, arguments.optional("b")?) {
        (a, Some(b)) => a.zip(&b, &choose),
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
