//! A table in a text file, as a list or a matrix.

use velour_core::data::Text;

use crate::prelude::*;
use crate::table::{self, DecimalMark, Purpose};

pub static LOAD_CSV: Definition = Definition {
    name: "load_csv",
    help: "The numbers in a text file: a list for one row or one column, and otherwise a list of rows. \
           Commas, semicolons, tabs or spaces separate them; with the last three a comma is a \
           decimal mark. The file's other numbers tell whether `1,153` or `1.500` has a thousands \
           separator. A header, a first column of labels or row names, and lines that start with `#` \
           or `%` are left out. The numbers are plain, so multiply them by their unit.",
    example: "wet = dry -> delay([7ms, 19ms]) -> mix(load_csv(\"matrix.csv\"))",
    parameters: &[
        Parameter::new("path", Kind::Text, "the file"),
        Parameter::new(
            "decimal",
            Kind::Choice(&[".", ","]),
            "the decimal mark, for a file where `0,5` or `1,153` can be read in two ways",
        )
        .optional(),
    ],
    body: Body::Function(|arguments, environment| {
        let (path, mark) = (arguments.one::<Text>("path")?, arguments.optional::<Text>("decimal")?);
        let file = environment.read_file(&path.to_path()).map_err(|fault| fault.at("path"))?;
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
