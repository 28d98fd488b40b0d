//! Derivatives of a linear patch by the numbers in its params.
//!
//! Those of the response by the circuit's coefficients are exact. Those of the coefficients by a
//! number come from compiling it a little higher and lower in f64, which needs nothing of a node.

use std::ops::Range;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::circuit::{Delay, Part, PartKind, ReadMode};
use velour_core::data::Quantity;
use velour_files::{Notices, Result};
use velour_linear::{Complex, LinearSystem, OneThread};
use velour_patchlang::{CompiledParam, CompiledPatch, ParamId};
use velour_runtime::{CachingCompiler, linear};

use crate::parallel::{self, AllCores};

/// Of a number's size. A central difference then has about ten digits.
const STEP: f64 = 1e-6;
/// In samples, for a number that moves a fractional delay. Those are rounded to a millionth.
const DELAY_STEP: f64 = 2e-3;
/// Frequencies times entries times numbers.
const MAX_VALUES: usize = 1 << 26;

/// The systems on both sides of one number's value, and how far apart those are. At the end of a
/// range, one side is the value itself.
pub struct Bracket {
    ends: [LinearSystem; 2],
    width: f64,
}

impl Bracket {
    /// For each number of `param`, in base units. `compiler` has just compiled `patch`.
    pub fn of_each(
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
        param: &CompiledParam,
    ) -> Result<Vec<Self>> {
        let (numbers, rate_hz) = (param.value.quantities(), f64::from(patch.rate_hz));
        let sizes =
            numbers.iter().map(|own| own.amount_at(rate_hz).abs()).filter(|own| own.is_finite());
        let size = Some(sizes.fold(0.0, f64::max)).filter(|&size| size > 0.0).unwrap_or(1.0);
        let compiled = |indices: Range<usize>, by: f64| -> Result<CompiledPatch> {
            let (mut compiler, mut numbers) = (compiler.clone(), numbers.clone());
            for number in &mut numbers[indices] {
                *number = Quantity::new(number.amount_at(rate_hz) + by, number.dimension());
            }
            let value = param.value.with_quantities(&mut numbers.into_iter());
            compiler.notices = Notices::ignored();
            compiler.put(
                ParamId::Param(param.name.clone()),
                value.unwrap_or_else(|| param.value.clone()),
            );
            Ok(compiler.recompile(patch.rate_hz)?.0)
        };
        let (all, probe) = (0..numbers.len(), 100.0 * STEP * size);
        let probed = compiled(all.clone(), probe).or_else(|_| compiled(all, -probe));
        let shifts = probed.iter().flat_map(fractional_times).zip(fractional_times(patch));
        let step = match shifts.map(|(new, old)| (new - old).abs()).fold(0.0, f64::max) {
            0.0 => STEP * size,
            shift => probe * (DELAY_STEP / shift).min(10.0),
        };
        let moved = |index: usize, by: f64| linear::system(&compiled(index..index + 1, by)?);
        let bracket = |&index: &usize| match [moved(index, -step), moved(index, step)] {
            [Ok(low), Ok(high)] => Ok(Self { ends: [low, high], width: 2.0 * step }),
            [Ok(low), Err(_)] => Ok(Self { ends: [low, moved(index, 0.0)?], width: step }),
            [Err(_), high] => Ok(Self { ends: [moved(index, 0.0)?, high?], width: step }),
        };
        parallel::map(&Vec::from_iter(0..numbers.len()), bracket).into_iter().collect()
    }

    /// The coefficients of `system` that change, with their slopes. `None` if its structure does too.
    pub fn slopes(&self, system: &LinearSystem) -> Option<Vec<(usize, f64)>> {
        self.ends.iter().all(|end| end.has_structure_of(system)).then(|| {
            let [low, high] = self.ends.each_ref().map(LinearSystem::coefficients);
            let slopes = high.into_iter().zip(low).map(|(high, low)| (high - low) / self.width);
            slopes.enumerate().filter(|slope| slope.1 != 0.0).collect()
        })
    }
}

/// The derivative of the frequency response by each number of the param `name`, in the order
/// (frequency, output, input, number), and the param's shape.
pub fn of_response(
    compiler: &CachingCompiler,
    patch: &CompiledPatch,
    name: &str,
    cycles: &[f64],
) -> Result<(Vec<Complex>, Vec<usize>)> {
    let (param, system) = (patch.param(name)?, linear::system(patch)?);
    let count = param.value.quantities().len();
    if count == 0 || !param.choices.is_empty() {
        return Err(Fault::new(format!(
            "`{name}` is not made of numbers that can change smoothly"
        ))
        .into());
    }
    check_size(cycles.len(), &system, count)?;
    let brackets = Bracket::of_each(compiler, patch, param)?;
    let slopes: Vec<_> = brackets.iter().map(|bracket| bracket.slopes(&system)).collect();
    let directions: Vec<_> = slopes.iter().map(|own| own.clone().unwrap_or_default()).collect();
    let mut values = system.derivatives(cycles, &directions, &AllCores);
    // A gain of zero has no edge in the graph, so its slope comes from the two responses.
    let others: Vec<usize> = (0..count).filter(|&index| slopes[index].is_none()).collect();
    let difference = |&index: &usize| {
        let Bracket { ends, width } = &brackets[index];
        let [low, high] = ends.each_ref().map(|end| end.frequency_response(cycles, &OneThread));
        high.into_iter().zip(low).map(|(high, low)| (high - low) / width).collect::<Vec<_>>()
    };
    for (&index, column) in others.iter().zip(parallel::map(&others, difference)) {
        values.iter_mut().skip(index).step_by(count).zip(column).for_each(|(own, new)| *own = new);
    }
    Ok((
        values,
        shape(&param.value)
            .filter(|own| own.iter().product::<usize>() == count)
            .unwrap_or(vec![count]),
    ))
}

/// Refuses a result with too many values for each entry of the transfer matrix at each frequency.
pub fn check_size(frequencies: usize, system: &LinearSystem, values: usize) -> Result<()> {
    match frequencies.saturating_mul(system.outputs() * system.inputs() * values) {
        ..=MAX_VALUES => Ok(()),
        _ => {
            Err(Fault::new(format!("the result would have over {MAX_VALUES} values, the limit"))
                .into())
        }
    }
}

fn shape(value: &Value) -> Option<Vec<usize>> {
    Some(match value {
        Value::List(list) => [vec![list.len()], shape(list.first()?)?].concat(),
        Value::Curve(curve) => vec![curve.points().len()],
        _ => Vec::new(),
    })
}

fn fractional_times(patch: &CompiledPatch) -> Vec<f64> {
    let times = |part: &Part| match &part.kind {
        PartKind::Delay(delay @ Delay { read_mode: ReadMode::Tapped(_), .. }) => delay.times(),
        _ => None,
    };
    patch.program.circuit().parts.iter().filter_map(times).flatten().collect()
}
