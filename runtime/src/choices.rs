//! Tries each choice of each param, so that a mistake in one shows before a listener picks it.

use velour_core::call::Value;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{CompiledParam, CompiledPatch, Diagnostic, ParamId, Severity};

use crate::compiler::CachingCompiler;

/// `compiler` has just compiled `patch` for `rate_hz`, and afterwards knows the files of every choice.
///
/// A choice that does not compile is an error. If it does once one other param has another value, it
/// gets one of the warnings that are returned.
pub fn try_all(
    compiler: &mut CachingCompiler,
    patch: &CompiledPatch,
    rate_hz: u32,
) -> Result<Vec<Diagnostic>> {
    let notices = std::mem::replace(&mut compiler.notices, Notices::ignored());
    let mut mistakes = |changes: &[(&CompiledParam, &Value)]| {
        let before = compiler.moved.clone();
        for (param, value) in changes {
            compiler.put(ParamId::Param(param.name.clone()), (*value).clone());
        }
        let outcome = compiler.recompile(rate_hz);
        compiler.moved = before;
        if let Err(Failure::Patch(found)) = outcome { found } else { Vec::new() }
    };
    // A param of the patch hides one of that name in a file that it uses.
    let is_settable = |param: &&CompiledParam| {
        patch.param(&param.name).is_ok_and(|own| std::ptr::eq(own, *param))
    };
    let params: Vec<&CompiledParam> = patch.params.iter().filter(is_settable).collect();
    let others: Vec<(&CompiledParam, Value)> = params
        .iter()
        .flat_map(|&param| alternatives(param).map(move |value| (param, value)))
        .collect();

    let mut diagnostics = Vec::new();
    for param in params {
        let chosen = param.chosen();
        for (_, choice) in
            param.choices.iter().enumerate().filter(|(place, _)| Some(*place) != chosen)
        {
            let change = (param, &choice.value);
            let Some(mut mistake) = mistakes(&[change]).into_iter().find(is_error) else {
                continue;
            };
            mistake.message =
                format!("with `{}` set to {}: {}", param.name, choice.label, mistake.message);
            let mut rescues = others.iter().filter(|(other, _)| other.name != param.name);
            if let Some((other, value)) =
                rescues.find(|(other, value)| mistakes(&[change, (other, value)]).is_empty())
            {
                mistake.severity = Severity::Warning;
                mistake.hint = Some(format!("that choice compiles if `{}` is {value}", other.name));
            }
            diagnostics.push(mistake);
        }
        if diagnostics.iter().any(is_error) {
            break;
        }
    }
    compiler.notices = notices;
    if diagnostics.iter().any(is_error) {
        Err(Failure::Patch(diagnostics))
    } else {
        Ok(diagnostics)
    }
}

fn is_error(diagnostic: &Diagnostic) -> bool {
    diagnostic.severity == Severity::Error
}

/// Its choices, the ends of its range and its default.
fn alternatives(param: &CompiledParam) -> impl Iterator<Item = Value> {
    let ends = param.range.into_iter().flat_map(|(low, high)| [low, high].map(Value::Quantity));
    param.choices.iter().map(|choice| choice.value.clone()).chain(ends).chain(param.default.clone())
}
