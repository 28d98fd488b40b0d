//! The tape while it is being recorded.
//!
//! It belongs to the thread for the length of one compilation, so that numbers need not carry a
//! reference to it and can have operators.

use std::cell::RefCell;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::instruction::{Instruction, Operation, ParamSet, Slot};
use super::program::Tape;

/// Params that need more are pinned, which bounds a tape's memory and the time of a replay.
const MAX_SLOTS: usize = 1 << 20;

thread_local! {
    static RECORDER: RefCell<Option<Recorder>> = const { RefCell::new(None) };
}

#[derive(Default)]
pub(super) struct Recorder {
    tape: Tape,
    instructions: Vec<Instruction>,
    known: HashMap<Instruction, Slot>,
    constants: HashMap<u64, Slot>,
    /// For each slot, the params that reach it without being rounded on the way.
    unrounded: Vec<ParamSet>,
    pub pairs: Vec<[Slot; 2]>,
}

/// Runs `work`, and gives the tape of the arithmetic that it does on traced numbers. Those numbers
/// must not enter another recording.
pub fn record<T>(work: impl FnOnce() -> T) -> (T, Tape) {
    let mut recorder = Recorder { pairs: vec![[Slot::NONE; 2]], ..Recorder::default() };
    recorder.add_slot(0.0, ParamSet::NONE, ParamSet::NONE);
    let outer = RECORDER.replace(Some(recorder));
    let result = work();
    let Recorder { tape, instructions, .. } = RECORDER.replace(outer).unwrap_or_default();
    (result, tape.with(instructions.into_iter()))
}

/// `None` outside a recording.
pub(super) fn with<T>(work: impl FnOnce(&mut Recorder) -> T) -> Option<T> {
    RECORDER.with_borrow_mut(|recorder| recorder.as_mut().map(work))
}

impl Recorder {
    pub fn add_slot(&mut self, value: f64, params: ParamSet, unrounded: ParamSet) -> Slot {
        self.tape.values.push(value);
        self.tape.dependencies.push(params);
        self.unrounded.push(unrounded);
        Slot(self.unrounded.len() as u32 - 1)
    }

    /// `slot`, or for a number that has none a slot that holds `value`.
    pub fn operand(&mut self, slot: Slot, value: f64) -> Slot {
        if slot != Slot::NONE {
            return slot;
        } else if let Some(&known) = self.constants.get(&value.to_bits()) {
            return known;
        }
        let slot = self.add_slot(value, ParamSet::NONE, ParamSet::NONE);
        self.constants.insert(value.to_bits(), slot);
        slot
    }

    /// Gives the slot of the first of `results`. A replay holds only finite numbers, so where one
    /// is not, the params are pinned and there is none.
    pub fn push(&mut self, operation: Operation, operands: [Slot; 2], results: &[f64]) -> Slot {
        let result = Slot(self.unrounded.len() as u32);
        let instruction = Instruction { operation, operands, result };
        let (mut params, mut unrounded) = (ParamSet::NONE, ParamSet::NONE);
        for &slot in instruction.inputs() {
            params |= self.tape.params_of(slot);
            unrounded |= self.unrounded[slot.index()];
        }
        let is_full = result.index().max(self.instructions.len()) >= MAX_SLOTS;
        if is_full || results.iter().any(|result| !result.is_finite()) {
            self.tape.pinned |= params;
            return Slot::NONE;
        }
        match self.known.entry(instruction.clone()) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(new) => new.insert(result),
        };
        results.iter().for_each(|&value| _ = self.add_slot(value, params, unrounded));
        self.instructions.push(instruction);
        result
    }

    pub fn pin(&mut self, slot: Slot) {
        self.tape.pinned |= self.tape.params_of(slot);
    }

    pub fn mark_rounded(&mut self, slot: Slot) {
        self.unrounded[slot.index()] = ParamSet::NONE;
    }

    pub fn require_whole(&mut self, slot: Slot) {
        self.tape.whole |= self.unrounded[slot.index()];
    }
}
