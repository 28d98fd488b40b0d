//! Values: reading them back, requirements on them, functions of them, and files that hold them.

mod algebra;
mod arrays;
mod callables;
mod eval;
mod requirements;
mod spelling;

use std::path::Path;

use velour_files::Failure;
use velour_patchlang::{Diagnostic, PlainValue, Source};

use crate::support::*;

/// The numbers of `expression` in the scope of `statements`, row by row, or its first error.
fn evaluated(statements: &str, expression: &str) -> Result<Vec<f64>, Box<Diagnostic>> {
    fn numbers(value: &PlainValue) -> Vec<f64> {
        match value {
            PlainValue::Number(number) => vec![*number],
            PlainValue::List(items) => items.iter().flat_map(numbers).collect(),
            other => panic!("{other:?}"),
        }
    }
    let mut compiler = compiler();
    _ = compiler.compile(Source::new(Path::new("p.vel"), statements), RATE as u32);
    match compiler.value_of(expression, RATE as u32) {
        Ok(found) => Ok(numbers(&found.in_base_units)),
        Err(Failure::Patch(mut diagnostics)) => Err(diagnostics.remove(0).into()),
        Err(other) => panic!("{other}"),
    }
}

#[track_caller]
fn numbers(expression: &str) -> Vec<f64> {
    evaluated("", expression).unwrap_or_else(|error| panic!("{error}"))
}

/// The one error of a [`mono`] patch.
#[track_caller]
fn only_error(statements: &str) -> Diagnostic {
    match compiler().compile(Source::new(Path::new("p.vel"), &mono(statements)), RATE as u32) {
        Err(Failure::Patch(mut diagnostics)) if diagnostics.len() == 1 => diagnostics.remove(0),
        other => panic!("{statements}: {:?}", other.map(drop)),
    }
}

fn eval_in(sandbox: &Sandbox, status: i32, flags: &str, expression: &str) -> Outcome {
    finish(sandbox.velour(&format!("eval {flags}")).arg(expression), status)
}
