//! Joining, sorting and summing lists, as in NumPy.

use velour_core::call::List;
use velour_core::limits::LIST_DEPTH;

use crate::prelude::*;

const LIST: Parameter =
    Parameter::new("list", Kind::Value, "a list of numbers, or of such lists").traced();
const AXIS: Parameter = axis(
    "0 goes down a matrix's columns, and 1 along its rows; by default it is taken as one list",
);
const PARTS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

const fn axis(help: &'static str) -> Parameter {
    Parameter::new("axis", Kind::Integer, help).within(0.0, LIST_DEPTH as f64).optional()
}

const fn further(name: &'static str) -> Parameter {
    Parameter::new(name, Kind::Any, "another").traced().or_infinite().optional()
}

pub static CONCAT: Definition = Definition {
    name: "concat",
    help: "Lists joined end to end. Give them one by one, or any number of them in one list. \
           What is no list counts as a list of one.",
    example: "wet = dry -> delay(concat([3ms, 7ms], primes(4, 20ms, 60ms))) -> sum(2)",
    parameters: &[
        Parameter::new(PARTS[0], Kind::Any, "a list, or a list of all of them")
            .traced()
            .or_infinite(),
        further(PARTS[1]),
        further(PARTS[2]),
        further(PARTS[3]),
        further(PARTS[4]),
        further(PARTS[5]),
        axis("0 puts matrices under each other, and 1 side by side"),
    ],
    body: Body::Function(|arguments, _| {
        let given = PARTS.iter().filter_map(|name| arguments.optional(name).transpose());
        let given: Vec<Value> = given.collect::<Result<_, _>>()?;
        let parts = if let [Value::List(all)] = &given[..] { &all[..] } else { &given };
        List::check_size(parts.iter().map(|part| part.size() as f64 - 1.0).sum())?;
        joined(&parts.iter().collect::<Vec<_>>(), arguments.optional(AXIS.name)?.unwrap_or(0))
    }),
};

pub static SORT: Definition = Definition {
    name: "sort",
    help: "A list from its smallest number to its largest. Of a matrix, each row is sorted.",
    example: "wet = dry -> delay(sort(20ms * random(8))) -> sum(2)",
    parameters: &[LIST.or_infinite()],
    body: Body::Function(|arguments, environment| {
        let list: Value = arguments.one(LIST.name)?;
        environment.spend(20.0 * list.size() as f64 * (list.size() as f64).log2())?;
        sorted(&list, environment.rate().hertz()).map_err(|fault| fault.at(LIST.name))
    }),
};

pub static CUMSUM: Definition = Definition {
    name: "cumsum",
    help: "The running sum of a list.",
    example: "wet = dry -> taps(cumsum([3ms, 7ms, 13ms]), [1, -0.7, 0.5])",
    parameters: &[LIST, AXIS],
    body: Body::Function(|arguments, _| {
        along_axis(arguments, &|items| {
            let mut sums = vec![items[0].clone()];
            for (last, item) in items[1..].iter().enumerate() {
                sums.push(sums[last].zip(item, &Quantity::plus)?);
            }
            Value::list(sums)
        })
    }),
};

pub static MEAN: Definition = Definition {
    name: "mean",
    help: "The arithmetic mean of a list.",
    example: "wet = dry -> delay(mean([7ms, 19ms]))",
    parameters: &[LIST, AXIS],
    body: Body::Function(|arguments, _| {
        along_axis(arguments, &|items| {
            let add = |sum: Value, item| sum.zip(item, &Quantity::plus);
            let sum = items[1..].iter().try_fold(items[0].clone(), add)?;
            sum.zip(&Value::number(items.len() as f64), &Quantity::over)
        })
    }),
};

fn elements(value: &Value) -> &[Value] {
    if let Value::List(list) = value { list } else { std::slice::from_ref(value) }
}

fn joined(parts: &[&Value], axis: usize) -> Result<Value, Fault> {
    let Some(inner) = axis.checked_sub(1) else {
        return Value::list(parts.iter().flat_map(|part| elements(part)).cloned());
    };
    let rows = parts.first().map_or(0, |first| elements(first).len());
    let has_rows = |part: &&Value| {
        elements(part).len() == rows
            && elements(part).iter().all(|row| matches!(row, Value::List(_)))
    };
    if !parts.iter().all(has_rows) {
        let message = "to be joined along that axis, all must be matrices with as many rows";
        return Err(Fault::new(message).at(AXIS.name));
    }
    let row = |row: usize| {
        joined(&parts.iter().map(|part| &elements(part)[row]).collect::<Vec<_>>(), inner)
    };
    Value::list((0..rows).map(row).collect::<Result<Vec<_>, _>>()?)
}

fn sorted(value: &Value, rate_hz: f64) -> Result<Value, Fault> {
    let wrong = |value: &Value| {
        Fault::new(format!("`sort` needs a list of numbers, and this has {}", value.describe()))
    };
    let Value::List(list) = value else { return Err(wrong(value)) };
    let first = match list.first() {
        Some(Value::Quantity(first)) => first,
        _ => {
            let rows = list.iter().map(|row| sorted(row, rate_hz));
            return Value::list(rows.collect::<Result<Vec<_>, _>>()?);
        }
    };
    let keyed = |item: &Value| match item {
        Value::Quantity(own) if own.dimension() == first.dimension() => {
            Ok((own.traced_at(rate_hz), *own))
        }
        Value::Quantity(own) => Err(Fault::new(format!("cannot compare {first} with {own}"))),
        other => Err(wrong(other)),
    };
    let mut items = list.iter().map(keyed).collect::<Result<Vec<_>, _>>()?;
    items.sort_by(|(a, _), (b, _)| a.value().total_cmp(&b.value()));
    // These guards let params move for as long as the order stays.
    items.windows(2).for_each(|pair| _ = pair[0].0.compares(pair[1].0, |a, b| a <= b));
    Value::list(items.into_iter().map(|(_, item)| Value::Quantity(item)))
}

/// It is given at least one item.
type OfItems<'a> = &'a dyn Fn(&[Value]) -> Result<Value, Fault>;

fn along_axis(arguments: &Arguments, function: OfItems<'_>) -> Result<Value, Fault> {
    fn flatten(value: &Value, all: &mut Vec<Value>) {
        match value {
            Value::List(list) => list.iter().for_each(|item| flatten(item, all)),
            other => all.push(other.clone()),
        }
    }
    let list: Value = arguments.one(LIST.name)?;
    // This refuses whatever is no number, which a list of one would let through.
    list.map(&Ok).map_err(|fault| fault.at(LIST.name))?;
    match arguments.optional(AXIS.name)? {
        Some(axis) => along(&list, axis, function),
        None => {
            let mut all = Vec::new();
            flatten(&list, &mut all);
            along(&Value::list(all)?, 0, function)
        }
    }
}

fn along(value: &Value, axis: usize, function: OfItems<'_>) -> Result<Value, Fault> {
    match (value, axis.checked_sub(1)) {
        (Value::List(list), None) if list.is_empty() => {
            Err(Fault::new("this has an empty list").at(LIST.name))
        }
        (Value::List(list), None) => function(list).map_err(|fault| fault.at(LIST.name)),
        (Value::List(list), Some(inner)) => Value::list(
            list.iter().map(|item| along(item, inner, function)).collect::<Result<Vec<_>, _>>()?,
        ),
        _ => Err(Fault::new("the list has no such axis").hint("axes count from 0").at(AXIS.name)),
    }
}
