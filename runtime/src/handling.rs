//! Where a new value of each param is computed.

use velour_core::call::Value;
use velour_core::data::Quantity;
use velour_core::motion::can_glide;
use velour_files::Notices;
use velour_patchlang::{CompiledParam, CompiledPatch, ParamId};

use crate::compiler::CachingCompiler;

/// How far a param is moved to see what that changes, unless it has to be whole.
const NUDGE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParamHandling {
    /// A replay of the tape computes its settings, and they glide.
    AudioThread,
    /// A compilation computes them, and they glide.
    Worker,
    /// A compilation gives other parts, and the sound crossfades to those.
    Crossfade,
}

impl ParamHandling {
    /// For each param of `patch`, which `compiler` has just compiled.
    pub fn of_all(compiler: &CachingCompiler, patch: &CompiledPatch) -> Vec<Self> {
        let mut compiler = compiler.clone();
        compiler.notices = Notices::ignored();
        let of_param = |param: &CompiledParam| {
            let param_id = ParamId::Param(param.name.clone());
            if patch.replayable(&param_id).is_some() {
                return Self::AudioThread;
            }
            let mut nudged = [1.0, -1.0].into_iter().filter_map(|direction| {
                let value = nudge(param, direction, patch.needs_whole(&param_id))?;
                let before = compiler.moved.clone();
                compiler.put(param_id.clone(), value);
                let compiled = compiler.recompile(patch.rate_hz);
                compiler.moved = before;
                compiled.ok()
            });
            match nudged.next() {
                Some((moved, _)) if can_glide(&patch.program, &moved.program) => Self::Worker,
                _ => Self::Crossfade,
            }
        };
        patch.params.iter().map(of_param).collect()
    }
}

/// A value beside the param's own. A choice has none, nor has anything but numbers.
fn nudge(param: &CompiledParam, direction: f64, is_whole: bool) -> Option<Value> {
    let moved = |own: Quantity| match own.amount_at(1.0) {
        _ if is_whole => own.plus(Quantity::number(direction)),
        _ if own.is_infinite() => Ok(param.range.map_or(Quantity::seconds(1.0), |range| range.0)),
        0.0 => Ok(Quantity::new(direction * NUDGE, own.dimension())),
        _ => own.over(Quantity::number(1.0 + direction * NUDGE)),
    };
    param.value.map(&moved).ok().filter(|_| param.choices.is_empty())
}
