//! The parts whose settings depend on params, and so are computed by the tape.

use std::sync::Arc;

use super::diff::{is_same, is_wired_alike};
use super::variant_parts;
use crate::Program;
use crate::call::{TapeInput, Value};
use crate::circuit::DelayRange;
use crate::tape::{ParamSet, Replay, Traced};

/// The corners of this many params' ranges are tried. Further params follow those.
const MAX_CORNER_PARAMS: usize = 6;
/// The samples of one delay's lines that are set aside for values that may never come.
const MAX_RESERVED_SAMPLES: f64 = 4e6;

/// A param that the audio thread moves, and the ends of its range.
#[derive(Clone, Debug)]
pub struct ParamRange {
    pub input: TapeInput,
    pub ends: [Value; 2],
}

#[derive(Clone)]
pub(super) struct TracedPart {
    pub part: usize,
    pub params: ParamSet,
    pub numbers: Arc<[Traced]>,
}

impl TracedPart {
    /// Those that a replay can change.
    pub fn all(program: &Program) -> Vec<Self> {
        let tape = program.tape();
        let traced = |(part, numbers): (usize, &Arc<[Traced]>)| {
            let slots = numbers.iter().filter_map(|number| number.slot());
            let params = slots.fold(ParamSet::NONE, |all, slot| all | tape.params_of(slot));
            Self { part, params: params.without(tape.pinned()), numbers: numbers.clone() }
        };
        let parts = program.circuit().parts.iter().enumerate();
        let varying = parts.filter_map(|(index, part)| Some((index, part.traced.as_ref()?)));
        varying.map(traced).filter(|traced| !traced.params.is_empty()).collect()
    }

    pub fn values<'a>(&'a self, replay: &'a Replay) -> impl Iterator<Item = f64> {
        self.numbers.iter().map(|&number| replay.get(number))
    }

    /// A replay of the slice of the tape that `traced_parts` need.
    pub fn replay_of<'a>(
        traced_parts: impl Iterator<Item = &'a Self>,
        program: &Program,
    ) -> Replay {
        let slots = traced_parts.flat_map(|traced| traced.numbers.iter()).filter_map(|x| x.slot());
        Replay::new(program.tape().slice(slots).into())
    }

    /// For a delay, the ages that it reads at the corners of `ranges`. If a time is longest in
    /// between, its line is enlarged when it gets there.
    pub fn range(&self, program: &Program, ranges: &[ParamRange]) -> Option<DelayRange> {
        let tunable = variant_parts::tunable(&program.circuit().parts[self.part])?;
        let fixed = tunable.tap_settings()?.numbers();
        let mut replay = Self::replay_of([self].into_iter(), program);
        let ranges: Vec<&ParamRange> =
            ranges.iter().filter(|range| range.input.param.intersects(self.params)).collect();
        let most = MAX_RESERVED_SAMPLES / fixed.longest.len() as f64;
        let mut range = DelayRange::minimal(fixed);
        for corner in 0..1usize << ranges.len().min(MAX_CORNER_PARAMS) {
            for (index, ParamRange { input, ends }) in ranges.iter().enumerate() {
                input.assign(&ends[corner >> (index % MAX_CORNER_PARAMS) & 1], &mut replay);
            }
            if replay.run().is_some() {
                let numbers = self.values(&replay).map(|number| number.min(most)).collect();
                let there = tunable.with_numbers(numbers);
                let mut tap = there.tap_settings()?.numbers();
                // A value at which the delay can no longer close its loop needs a compilation.
                tap.lookahead = fixed.lookahead;
                range = range.union(DelayRange::minimal(tap));
            }
        }
        Some(range)
    }
}

/// Whether `replay`, of the tape of `recorded`, gives every part the settings that it has in
/// `compiled`. A compilation is the reference that a replay is tested against.
pub fn replays_to(recorded: &Program, replay: &Replay, compiled: &Program) -> bool {
    let (traced_parts, parts) = (TracedPart::all(recorded), &compiled.circuit().parts);
    let agrees = |part: usize| {
        let Some(traced) = traced_parts.iter().find(|traced| traced.part == part) else {
            return is_same(recorded, part, compiled, part);
        };
        let tunables =
            [recorded, compiled].map(|own| variant_parts::tunable(&own.circuit().parts[part]));
        let [Some(before), Some(after)] = tunables else { return false };
        let replayed = before.with_numbers(traced.values(replay).collect());
        (replayed.signature, &replayed.settings, replayed.tap_settings())
            == (after.signature, &after.settings, after.tap_settings())
    };
    is_wired_alike(recorded.circuit(), compiled.circuit()) && (0..parts.len()).all(agrees)
}
