//! The position of each param, from 0 to 1, and the window's gestures on their way to the host.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use super::atomic_float::AtomicF64;

/// A place for a param. Hosts cannot bear a list that grows, so the places stay and are renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParamSlot(pub usize);

impl ParamSlot {
    /// Those for a patch's params.
    pub const COUNT: usize = 256;
    pub const BYPASS: Self = Self(Self::COUNT);
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    Begin,
    Move(f64),
    End,
}

#[derive(Default)]
struct SharedValue {
    /// For the host and the window. A VST3 host sets it at times that have nothing to do with the sound's.
    shown: AtomicF64,
    /// For the sound.
    asked: AtomicF64,
    is_moved: AtomicBool,
    is_held: AtomicBool,
    is_held_for_host: AtomicBool,
}

pub struct SharedValues {
    slots: Box<[SharedValue]>,
    has_gestures: AtomicBool,
    /// In beats a minute, or 0 until the host has said.
    pub tempo: AtomicF64,
}

impl Default for SharedValues {
    fn default() -> Self {
        let slots = (0..=ParamSlot::BYPASS.0).map(|_| SharedValue::default()).collect();
        Self { slots, has_gestures: false.into(), tempo: AtomicF64::default() }
    }
}

impl SharedValues {
    pub const TEMPO_KEY: usize = usize::MAX;

    pub fn shown(&self, slot: ParamSlot) -> f64 {
        self.slots[slot.0].shown.get()
    }

    pub fn asked(&self, slot: ParamSlot) -> f64 {
        self.slots[slot.0].asked.get()
    }

    /// The same by the number of a slot, or the tempo by [`Self::TEMPO_KEY`].
    pub fn by_key(&self, key: usize) -> f64 {
        if key == Self::TEMPO_KEY { self.tempo.get() } else { self.asked(ParamSlot(key)) }
    }

    /// Gives whether the sound is to change.
    pub fn set(&self, slot: ParamSlot, position: f64) -> bool {
        self.slots[slot.0].shown.set(position);
        self.slots[slot.0].asked.set(position) != position
    }

    /// The same, from the host.
    pub fn automate(&self, slot: ParamSlot, position: f64) -> bool {
        self.accepted(slot, position).is_some_and(|position| self.set(slot, position))
    }

    /// From the host, with no change to the sound until the next activation.
    pub fn display(&self, slot: ParamSlot, position: f64) {
        _ = self.accepted(slot, position).map(|position| self.slots[slot.0].shown.set(position));
    }

    pub fn ask_for_what_is_shown(&self) {
        self.slots.iter().for_each(|value| _ = value.asked.set(value.shown.get()));
    }

    /// From the window. A move needs no beginning and end of its own.
    pub fn perform(&self, slot: ParamSlot, gesture: Gesture) {
        let value = &self.slots[slot.0];
        if let Gesture::Move(position) = gesture {
            self.set(slot, position.clamp(0.0, 1.0));
            value.is_moved.store(true, Release);
        } else {
            value.is_held.store(gesture == Gesture::Begin, Release);
        }
        self.has_gestures.store(true, Release);
    }

    pub fn is_held(&self, slot: ParamSlot) -> bool {
        self.slots[slot.0].is_held.load(Acquire)
    }

    pub fn has_gestures(&self) -> bool {
        self.has_gestures.load(Acquire)
    }

    /// Gives what the window has done since, with each move between a beginning and an end.
    pub fn take_gestures(&self, mut tell: impl FnMut(ParamSlot, Gesture)) {
        if !(self.has_gestures() && self.has_gestures.swap(false, AcqRel)) {
            return;
        }
        for (index, value) in self.slots.iter().enumerate() {
            let (is_held, is_moved) =
                (value.is_held.load(Acquire), value.is_moved.swap(false, AcqRel));
            if (is_held || is_moved) && !value.is_held_for_host.swap(true, AcqRel) {
                tell(ParamSlot(index), Gesture::Begin);
            }
            if is_moved {
                tell(ParamSlot(index), Gesture::Move(value.shown.get()));
            }
            if !is_held && value.is_held_for_host.swap(false, AcqRel) {
                tell(ParamSlot(index), Gesture::End);
            }
        }
    }

    /// While the window holds a knob, the host has only stale echoes of it.
    fn accepted(&self, slot: ParamSlot, position: f64) -> Option<f64> {
        (!self.is_held(slot) && !position.is_nan()).then(|| position.clamp(0.0, 1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::Gesture::{Begin, End, Move};
    use super::*;

    fn taken(values: &SharedValues) -> Vec<Gesture> {
        let mut gestures = Vec::new();
        values.take_gestures(|_, gesture| gestures.push(gesture));
        gestures
    }

    #[test]
    fn the_host_hears_each_move_inside_a_gesture_and_cannot_fight_a_hand() {
        let (values, slot) = (SharedValues::default(), ParamSlot(3));
        values.perform(slot, Move(0.5));
        assert_eq!(taken(&values), [Begin, Move(0.5), End]);
        [Begin, Move(0.6), Move(0.7)].into_iter().for_each(|one| values.perform(slot, one));
        assert!(!values.automate(slot, 0.1));
        assert_eq!(taken(&values), [Begin, Move(0.7)]);
        [Move(7.0), End].into_iter().for_each(|one| values.perform(slot, one));
        assert_eq!(taken(&values), [Move(1.0), End]);
        assert!(values.automate(slot, 0.1) && !values.automate(slot, f64::NAN));
        assert_eq!((values.asked(slot), taken(&values)), (0.1, vec![]));
    }
}
