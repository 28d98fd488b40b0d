//! The tape while it is being recorded.
//!
//! It belongs to the thread for the length of one compilation, so that numbers need not carry a
//! reference to it and can have operators.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;

use super::instruction::{ParamSet, TapeInstruction, TapeOp, TapeSlot};
use super::program::Tape;

/// Params that need more are pinned, which bounds a tape's memory and the time of a replay.
const MAX_SLOTS: usize = 1 << 20;

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

#[derive(Default)]
pub(super) struct Recorder {
    tape: Tape,
    instructions: usize,
    /// Recent instructions, by their places in their groups, and recent constants.
    known: Cache,
    constants: Cache,
    /// For each slot, the params that reach it without being rounded on the way.
    unrounded: Vec<ParamSet>,
    pub pairs: Vec<[TapeSlot; 2]>,
    /// The slot of the beat, and whether the evaluator has pinned it.
    beat: Option<(TapeSlot, bool)>,
}

/// A direct-mapped cache of numbers, whose user checks what it finds. It misses some common
/// subexpressions of a long tape, for which a full hash table would take longer than all the rest.
#[derive(Default)]
struct Cache(Vec<u32>);

impl Cache {
    const ENTRIES: usize = 1 << 15;

    fn entry(&mut self, key: &impl Hash) -> &mut u32 {
        self.0.resize(Self::ENTRIES, 0);
        &mut self.0[FixedState::default().hash_one(key) as usize % Self::ENTRIES]
    }
}

/// Runs `work`, and gives the tape of the arithmetic that it does on traced numbers. Those numbers
/// must not enter another recording.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Tape) {
    let mut recorder = Recorder::default();
    recorder.add_slot(0.0, ParamSet::NONE, ParamSet::NONE);
    let outer = RECORDER.replace(Some(recorder));
    let result = work();
    let Recorder { mut tape, .. } = RECORDER.replace(outer).unwrap_or_default();
    tape.groups.retain(|params, _| !params.without(tape.pinned).is_empty());
    (result, tape)
}

/// `None` outside a recording.
pub(super) fn with<T>(work: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
    RECORDER.with_borrow_mut(|recorder| recorder.as_mut().map(work))
}

impl Recorder {
    pub fn add_slot(&mut self, value: f64, params: ParamSet, unrounded: ParamSet) -> TapeSlot {
        self.tape.values.push(value);
        self.tape.dependencies.push(params);
        self.unrounded.push(unrounded);
        TapeSlot(self.unrounded.len() as u32 - 1)
    }

    /// `slot`, or for a number that has none a slot that holds `value`.
    pub fn operand(&mut self, slot: TapeSlot, value: f64) -> TapeSlot {
        if slot != TapeSlot::NONE {
            return slot;
        }
        let known = self.constants.entry(&value.to_bits());
        if *known != 0 && self.tape.values[*known as usize].to_bits() == value.to_bits() {
            return TapeSlot(*known);
        }
        *known = self.unrounded.len() as u32;
        self.add_slot(value, ParamSet::NONE, ParamSet::NONE)
    }

    /// Gives the slot of the first of `results`. A replay holds only finite numbers, so where one
    /// is not, the params are pinned and there is none.
    pub fn push(
        &mut self,
        operation: TapeOp,
        operands: [TapeSlot; 2],
        results: &[f64],
    ) -> TapeSlot {
        let result = TapeSlot(self.unrounded.len() as u32);
        let instruction = TapeInstruction { operation, operands, result };
        let (mut params, mut unrounded) = (ParamSet::NONE, ParamSet::NONE);
        for &slot in instruction.inputs() {
            params |= self.tape.params_of(slot);
            unrounded |= self.unrounded[slot.index()];
        }
        let is_full = result.index().max(self.instructions) >= MAX_SLOTS;
        if is_full || results.iter().any(|result| !result.is_finite()) {
            self.tape.pinned |= params;
            return TapeSlot::NONE;
        }
        let (group, place) =
            (self.tape.groups.entry(params).or_default(), self.known.entry(&instruction));
        if let Some(known) = group.get(*place as usize).filter(|known| **known == instruction) {
            return known.result;
        }
        *place = group.len() as u32;
        group.push(instruction);
        self.instructions += 1;
        results.iter().for_each(|&value| _ = self.add_slot(value, params, unrounded));
        result
    }

    pub fn pin(&mut self, slot: TapeSlot) {
        self.tape.pinned |= self.tape.params_of(slot);
    }

    pub fn mark_beat(&mut self, slot: TapeSlot) {
        self.beat = Some((slot, self.tape.params_of(slot).intersects(self.tape.pinned)));
    }

    /// The beat's value and slot, unless `slot` is known not to depend on it. What was computed
    /// from a pinned beat has no slot to tell by.
    pub fn beat_behind(&self, slot: TapeSlot) -> Option<(f64, TapeSlot)> {
        let (beat, is_pinned) = self.beat?;
        (is_pinned || self.tape.params_of(slot).intersects(self.tape.params_of(beat)))
            .then(|| (self.tape.values[beat.index()], beat))
    }

    pub fn mark_rounded(&mut self, slot: TapeSlot) {
        self.unrounded[slot.index()] = ParamSet::NONE;
    }

    pub fn require_whole(&mut self, slot: TapeSlot) {
        self.tape.whole |= self.unrounded[slot.index()];
    }
}
