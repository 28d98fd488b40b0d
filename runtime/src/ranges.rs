//! Tries a patch's stability across its params' ranges: at their corners, and at a sample between.

use velour_acoustics::random::Random;
use velour_core::call::Value;
use velour_core::data::{Quantity, to_significant_digits};
use velour_files::{Failure, Notices};
use velour_linear::Workers;
use velour_linear::stability::{Effort, Stability};
use velour_patchlang::{CompiledParam, CompiledPatch, Diagnostic, ParamId, Severity, literal};

use crate::{CachingCompiler, stability};

/// With more corners than this, they are sampled too.
const MAX_CORNERS: usize = 128;
const INSIDE: usize = 64;
/// A range that ends in `inf` is sampled up to this many times its other end, or up to this.
const INFINITY_STANDS_FOR: f64 = 1000.0;

/// A value for some of the params.
type Trial<'a> = Vec<(&'a CompiledParam, Value)>;

pub struct RangeCheck {
    /// The verdict of each trial that compiled.
    pub verdicts: Vec<Stability>,
    pub failed_to_compile: usize,
    /// For each place, that of the trial that changes fewest params.
    pub warnings: Vec<Diagnostic>,
}

/// `compiler` has just compiled `patch`.
pub fn check(
    compiler: &CachingCompiler,
    patch: &CompiledPatch,
    workers: &impl Workers,
) -> RangeCheck {
    let attempt = |trial: &Trial<'_>| {
        let mut compiler = compiler.clone();
        compiler.notices = Notices::ignored();
        for (param, value) in trial {
            compiler.put(ParamId::Param(param.name.clone()), value.clone());
        }
        match compiler.recompile(patch.rate_hz) {
            Ok((patch, _)) => {
                let loops = stability::of(&patch, Effort::Quick);
                (
                    Some(Stability::worst(loops.iter().map(|own| own.stability))),
                    stability::warnings(&patch, &loops),
                )
            }
            Err(Failure::Patch(found)) => (None, found.into_iter().take(1).collect()),
            Err(_) => (None, Vec::new()),
        }
    };
    let trials = trials(patch);
    let mut check = RangeCheck { verdicts: Vec::new(), failed_to_compile: 0, warnings: Vec::new() };
    for (trial, (verdict, found)) in trials.iter().zip(workers.map(&trials, attempt)) {
        check.verdicts.extend(verdict);
        check.failed_to_compile += usize::from(verdict.is_none());
        for own in found {
            let place = own.location.to_string();
            if check.warnings.iter().all(|known| known.location.to_string() != place) {
                let message = format!("with {}: {}", settings(trial), own.message);
                check.warnings.push(Diagnostic { severity: Severity::Warning, message, ..own });
            }
        }
    }
    check
}

fn settings(trial: &Trial<'_>) -> String {
    let setting = |(param, value): &(&CompiledParam, Value)| {
        let label =
            param.choices.iter().find(|choice| choice.value.to_string() == value.to_string());
        let text = label.map(|choice| choice.label.clone()).or_else(|| literal(value));
        format!("{}={}", param.name, text.unwrap_or_default())
    };
    trial.iter().map(setting).collect::<Vec<_>>().join(", ")
}

/// Each param alone at its ends, then the corners, and then random points.
fn trials(patch: &CompiledPatch) -> Vec<Trial<'_>> {
    let is_settable = |param: &&CompiledParam| {
        patch.param(&param.name).is_ok_and(|own| std::ptr::eq(own, *param))
            && (param.range.is_some() || param.choices.len() > 1)
    };
    let params: Vec<&CompiledParam> = patch.params.iter().filter(is_settable).collect();
    let trial = |share: &mut dyn FnMut(usize) -> Option<f64>| -> Trial<'_> {
        let with_value = |(index, &param)| Some((param, at(patch, param, &mut || share(index))?));
        params.iter().enumerate().filter_map(with_value).collect()
    };
    let (mut trials, mut random) = (Vec::new(), Random::new(0, 0));
    for (own, param) in params.iter().enumerate() {
        let ends = if param.choices.is_empty() { 2 } else { param.choices.len() };
        let shares = (0..ends).map(|end| end as f64 / (ends - 1) as f64);
        trials.extend(shares.map(|share| trial(&mut |index| (index == own).then_some(share))));
    }
    let has_lists =
        params.iter().any(|param| matches!(param.value, Value::List(_) | Value::Curve(_)));
    let are_all_tried = params.len() <= MAX_CORNERS.ilog2() as usize;
    for corner in 0..if are_all_tried && params.len() > 1 { 1 << params.len() } else { 0 } {
        trials.push(trial(&mut |index| Some((corner >> index & 1) as f64)));
    }
    for _ in 0..if are_all_tried && !has_lists { 0 } else { MAX_CORNERS } {
        trials.push(trial(&mut |_| Some(random.uniform().round())));
    }
    trials.extend((0..INSIDE).map(|_| trial(&mut |_| Some(random.uniform()))));
    trials.retain(|trial| !trial.is_empty());
    trials
}

/// The param with each of its numbers at a `share` of its range.
fn at(
    patch: &CompiledPatch,
    param: &CompiledParam,
    share: &mut dyn FnMut() -> Option<f64>,
) -> Option<Value> {
    let Some((low, high)) = param.range else {
        let place = (share()? * (param.choices.len() - 1) as f64).round();
        return Some(param.choices[place as usize].value.clone());
    };
    let rate_hz = f64::from(patch.rate_hz);
    let is_whole = patch.needs_whole(&ParamId::Param(param.name.clone()));
    let [from, to] = [low, high].map(|end| end.amount_at(rate_hz));
    let finite = |end: f64, other: f64| match end.is_finite() {
        true => end,
        false => {
            INFINITY_STANDS_FOR.copysign(end)
                * Some(other.abs()).filter(|own| own.is_normal()).unwrap_or(1.0)
        }
    };
    let (from, to) = (finite(from, to), finite(to, from));
    let between = |share: f64| {
        let amount =
            if from > 0.0 { from * (to / from).powf(share) } else { from + share * (to - from) };
        let amount = if is_whole { amount.round() } else { to_significant_digits(amount, 4) };
        Quantity::new(amount.clamp(from, to), low.dimension())
    };
    let numbers = param.value.quantities().into_iter().map(|_| {
        Some(match share()? {
            0.0 => low,
            1.0 => high,
            share => between(share),
        })
    });
    param.value.with_quantities(&mut numbers.collect::<Option<Vec<_>>>()?.into_iter())
}
