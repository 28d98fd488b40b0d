//! A table in a text file, or an array in a binary one, as a list or a matrix.

use velour_core::data::Text;
use velour_core::{limits, text};

use super::stored::has_stored_extension;
use crate::arrays::{Array, ArrayFormat, Request};
use crate::prelude::*;
use crate::table::{self, DecimalMark, Purpose};

pub const VARIABLE: Parameter = Parameter::new(
    "variable",
    Kind::Text,
    "which array of a .mat or .npz file that has several; a struct's field is `\"room.h\"`",
)
.optional();

pub static LOAD_CSV: Definition = Definition {
    name: "load_csv",
    help: "The numbers in a text file: a list for one row or one column, and otherwise a list of rows. \
           Commas, semicolons, tabs or spaces separate them; with the last three a comma is a \
           decimal mark. The file's other numbers tell whether `1,153` or `1.500` has a thousands \
           separator. A header, a first column of labels or row names, and lines that start with `#` \
           or `%` are left out. The numbers are plain, so multiply them by their unit. It also \
           reads an array in a .npy, .npz or .mat file.",
    example: "wet = dry -> delay([7ms, 19ms]) -> mix(load_csv(\"matrix.csv\"))",
    parameters: &[
        Parameter::new("path", Kind::Text, "the file"),
        Parameter::new(
            "decimal",
            Kind::Choice(&[".", ","]),
            "the decimal mark, for a file where `0,5` or `1,153` can be read in two ways",
        )
        .optional(),
        VARIABLE,
    ],
    body: Body::Function(|arguments, environment| {
        let (path, mark) = (arguments.one::<Text>("path")?, arguments.optional::<Text>("decimal")?);
        let file = environment.read_file(&path.to_path()).map_err(|fault| fault.at("path"))?;
        let variable = arguments.optional::<Text>(VARIABLE.name)?;
        if let Some(format) = ArrayFormat::of(file.bytes()) {
            environment.spend(2.0 * file.bytes().len() as f64)?;
            let variable = variable.as_ref().map(Text::as_str);
            let request = Request { variable, max_numbers: limits::LIST_VALUES };
            let value = format.read(file.bytes(), request).and_then(|array| array_value(&array));
            return value.map_err(|fault| about(path.as_str(), fault));
        }
        if has_stored_extension(&path.to_path()) && text::is_binary(file.bytes()) {
            let fault = Fault::new("it is no NumPy file, and no MAT-file of version 5 to 7.3");
            return Err(about(path.as_str(), fault));
        }
        if variable.is_some() {
            return Err(Fault::new("a text file has no variables").at(VARIABLE.name));
        }
        environment.spend(50.0 * file.bytes().len() as f64)?;
        let decimal = mark
            .map(|mark| if mark.as_str() == "," { DecimalMark::Comma } else { DecimalMark::Point });
        let located = |fault: Fault| Fault::new(format!("{}: {fault}", path.as_str())).at("path");
        let table = table::parse(file.bytes(), Purpose::List { decimal }).map_err(located)?;
        if !table.left_out.is_empty() {
            environment.note(format!(
                "of {}, `load_csv` leaves out {}",
                path.as_str(),
                table.left_out.join(" and ")
            ));
        }
        for doubt in &table.doubts {
            environment.warn(located(Fault::new(doubt)));
        }
        match &table.rows[..] {
            rows if rows.len() == 1 || rows[0].len() == 1 => {
                Value::list(rows.concat().into_iter().map(Value::number))
            }
            rows => Value::matrix(rows),
        }
    }),
};

/// `fault` with the name of its file, and at the path unless it is about another argument.
pub fn about(file: &str, mut fault: Fault) -> Fault {
    fault.message = format!("{file}: {fault}");
    fault.argument = fault.argument.or(Some("path"));
    fault
}

/// As in a text file, one row or one column is a list.
fn array_value(Array { shape, numbers, .. }: &Array) -> Result<Value, Fault> {
    let mut items: Vec<Value> = numbers.iter().copied().map(Value::number).collect();
    match shape[..] {
        [] => return Ok(items.remove(0)),
        [1, _] | [_, 1] => return Value::list(items),
        _ => {}
    }
    for &length in shape[1..].iter().rev() {
        let lists = items.chunks(length).map(|row| Value::list(row.iter().cloned()));
        items = lists.collect::<Result<_, _>>()?;
    }
    Value::list(items)
}
