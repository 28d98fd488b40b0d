//! Finds out how a param acts on a circuit's delays, by compiling it with slightly other values.

use velour_core::circuit::PartKind;
use velour_core::data::{Dimension, Quantity};
use velour_files::Notices;
use velour_patchlang::{CompiledParam, CompiledPatch, ParamId};
use velour_runtime::CachingCompiler;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Granularity {
    Smooth,
    /// It can have any value, but delays jump by whole samples as it moves.
    Rough,
    /// A multiple of this, in its base unit.
    Whole(f64),
}

/// `compiler` has just compiled `patch`.
pub fn granularity(
    param: &CompiledParam,
    compiler: &CachingCompiler,
    patch: &CompiledPatch,
) -> Granularity {
    let (numbers, rate_hz) = (param.value.quantities(), f64::from(patch.rate_hz));
    let dimension = numbers[0].dimension();
    let unit = if dimension == Dimension::TIME { rate_hz.recip() } else { 1.0 };
    let is_whole = |amount: f64| (amount - amount.round()).abs() < 1e-6;
    let snapped = |number: &Quantity| (number.amount_at(rate_hz) / unit).round() * unit;
    // Each number is first rounded if it `snaps`, and goes the other way at the end of its range.
    let moved = |snaps: bool, by: &dyn Fn(f64) -> f64| {
        let moved = numbers.iter().map(|number| {
            let amount = if snaps { snapped(number) } else { number.amount_at(rate_hz) };
            let fits =
                param.range.is_none_or(|(_, high)| amount + by(amount) <= high.amount_at(rate_hz));
            Quantity::new(amount + if fits { by(amount) } else { -by(amount) }, number.dimension())
        });
        let mut compiler = compiler.clone();
        compiler.notices = Notices::ignored();
        compiler
            .put(ParamId::Param(param.name.clone()), param.value.with_quantities(&mut { moved })?);
        compiler.recompile(patch.rate_hz).ok().map(|compiled| delay_lengths(&compiled.0))
    };
    let are_whole = numbers.iter().all(|number| is_whole(number.amount_at(rate_hz) / unit));
    let is_counted = matches!(dimension, Dimension::NUMBER | Dimension::TIME);
    let [here, nudged, stepped] =
        [0.0, 0.25, 1.0].map(|by| is_counted.then(|| moved(true, &|_| by * unit)).flatten());
    let differ_by_a_sample = here.as_ref().zip(stepped.as_ref()).is_some_and(|(here, stepped)| {
        here.iter().zip(stepped).any(|(here, stepped)| here.abs_diff(*stepped) == 1)
    });
    let is_length =
        nudged == here && differ_by_a_sample && (are_whole || dimension == Dimension::TIME);
    let refuses_fractions =
        are_whole && nudged.is_none() && moved(false, &|_| 1e-3 * unit).is_none();
    if is_length || refuses_fractions || patch.needs_whole(&ParamId::Param(param.name.clone())) {
        Granularity::Whole(unit)
    } else if moved(false, &|amount| 0.03 * amount.abs())
        .is_some_and(|own| own != delay_lengths(patch))
    {
        Granularity::Rough
    } else {
        Granularity::Smooth
    }
}

fn delay_lengths(patch: &CompiledPatch) -> Vec<usize> {
    let delays = patch.program.circuit().parts.iter().filter_map(|part| match &part.kind {
        PartKind::Delay(delay) => Some(&delay.longest),
        _ => None,
    });
    delays.flatten().copied().collect()
}
