//! Keeps the patch's params and the host's slots in step.

use velour_patchlang::{CompiledPatch, ParamId};
use velour_runtime::instance::{Fader, HostBinding, MIN_MOVE, ParamChange, ParamInput, TEMPO_BPM};

use super::slots::Slots;
use super::state::StoredSlot;
use crate::shared::{Control, ControlKind, ParamSlot, SharedValues};

struct BoundParam {
    name: String,
    slot: ParamSlot,
    /// The latest position that was asked for, and the latest that the patch has.
    requested: f64,
    applied: f64,
    is_refused: bool,
    /// Where the patch had it when it was last looked at, unless it has been applied since.
    seen: Option<f64>,
}

pub struct Params {
    slots: Slots,
    bound: Vec<BoundParam>,
    tempo_bpm: f64,
}

pub fn faders(patch: &CompiledPatch) -> Vec<Fader> {
    patch.params.iter().filter_map(|param| Fader::of(param, patch.rate_hz)).collect()
}

pub fn names(faders: &[Fader]) -> Vec<&str> {
    faders.iter().map(|fader| fader.param().name.as_str()).collect()
}

impl Params {
    pub fn new(slots: Slots) -> Self {
        Self { slots, bound: Vec::new(), tempo_bpm: 0.0 }
    }

    /// Each with its slot as its key.
    pub fn bindings(&self) -> Vec<HostBinding> {
        let binding = |bound: &BoundParam| HostBinding {
            param_id: ParamId::Param(bound.name.clone()),
            key: bound.slot.0,
            position: bound.applied,
        };
        self.bound.iter().map(binding).collect()
    }

    /// What has moved since the last time.
    pub fn changes(&mut self, values: &SharedValues) -> Vec<ParamChange> {
        let mut changes = Vec::new();
        for bound in &mut self.bound {
            let asked = values.asked(bound.slot);
            if (asked - bound.requested).abs() > MIN_MOVE {
                (bound.requested, bound.is_refused) = (asked, false);
                changes.push(bound.change());
            }
        }
        let tempo_bpm = values.tempo.get();
        if std::mem::replace(&mut self.tempo_bpm, tempo_bpm) != tempo_bpm && tempo_bpm > 0.0 {
            changes
                .extend(ParamChange::tempo(tempo_bpm.clamp(*TEMPO_BPM.start(), *TEMPO_BPM.end())));
        }
        changes
    }

    pub fn record(&mut self, change: &ParamChange, is_applied: bool) {
        let is_meant = |bound: &&mut BoundParam| matches!(change.param_id(), ParamId::Param(name) if name == bound.name);
        if let (Some(bound), ParamChange::Set(_, ParamInput::Position(position))) =
            (self.bound.iter_mut().find(is_meant), change)
        {
            bound.is_refused = !is_applied;
            if is_applied {
                (bound.applied, bound.seen) = (*position, None);
            }
        }
    }

    /// Moves the params whose default or range has followed another, or the beat. Gives whether any did.
    pub fn follow(&mut self, patch: &CompiledPatch, values: &SharedValues) -> bool {
        let mut has_moved = false;
        for fader in faders(patch) {
            let is_meant = |bound: &&mut BoundParam| bound.name == fader.param().name;
            let Some(bound) = self.bound.iter_mut().find(is_meant) else { continue };
            let position = fader.position();
            let is_resting = (values.asked(bound.slot) - bound.applied).abs() <= MIN_MOVE;
            if bound.seen.replace(position).is_some_and(|seen| seen != position) && is_resting {
                values.set(bound.slot, position);
                (bound.requested, bound.applied, has_moved) = (position, position, true);
            }
        }
        has_moved
    }

    /// A value that was refused may fit once another has changed.
    pub fn second_tries(&mut self) -> Vec<ParamChange> {
        let again =
            |bound: &mut BoundParam| std::mem::take(&mut bound.is_refused).then(|| bound.change());
        self.bound.iter_mut().filter_map(again).collect()
    }

    /// What the host shows and the patch does not have yet.
    pub fn outstanding(&self, values: &SharedValues) -> Vec<(String, ParamInput)> {
        let is_ahead =
            |bound: &&BoundParam| (values.shown(bound.slot) - bound.applied).abs() > MIN_MOVE;
        let input = |bound: &BoundParam| {
            (bound.name.clone(), ParamInput::Position(values.shown(bound.slot)))
        };
        self.bound.iter().filter(is_ahead).map(input).collect()
    }

    /// Goes on with a new patch. A param whose value has stayed is left alone, even in mid-gesture.
    pub fn adopt(&mut self, patch: &CompiledPatch, values: &SharedValues) -> Vec<String> {
        let (faders, mut before) = (faders(patch), std::mem::take(&mut self.bound));
        let remarks = self.slots.assign(&names(&faders));
        for fader in &faders {
            let name = &fader.param().name;
            let Some(slot) = self.slots.find(name) else { continue };
            let has_stayed = |old: &mut BoundParam| {
                old.name == *name && old.slot == slot && fader.is_at(old.applied)
            };
            let bound = before.extract_if(.., has_stayed).next().unwrap_or_else(|| {
                values.set(slot, fader.position());
                BoundParam::resting(name, slot, fader.position())
            });
            self.bound.push(BoundParam { seen: Some(fader.position()), ..bound });
        }
        // The new patch may have come with another tempo than the host's.
        self.tempo_bpm = 0.0;
        remarks
    }

    /// Before [`Self::adopt`], for the patch of a stored project.
    pub fn restore(&mut self, stored: &[StoredSlot], values: &SharedValues) {
        let named = || stored.iter().filter_map(|one| Some((one, one.name.as_deref()?)));
        self.slots.restore(named().map(|(one, name)| (ParamSlot(one.slot), name)));
        self.bound.clear();
        for slot in self.slots.unused() {
            let own = stored.iter().find(|one| one.slot == slot.0);
            values.set(slot, own.map_or(0.0, |own| own.position.clamp(0.0, 1.0)));
        }
        for (StoredSlot { position, .. }, name) in named() {
            let (Some(slot), position) = (self.slots.find(name), position.clamp(0.0, 1.0)) else {
                continue;
            };
            values.set(slot, position);
            self.bound.push(BoundParam::resting(name, slot, position));
        }
    }

    pub fn stored(&self, values: &SharedValues) -> Vec<StoredSlot> {
        let named = self.slots.names().map(|(slot, name)| (slot, Some(name.into())));
        // A host expects back whatever it has set, even where that means nothing.
        let unused = self.slots.unused().filter(|&slot| values.shown(slot) != 0.0);
        let stored = |(slot, name): (ParamSlot, _)| StoredSlot {
            slot: slot.0,
            name,
            position: values.shown(slot),
        };
        named.chain(unused.map(|slot| (slot, None))).map(stored).collect()
    }

    /// The slot of a param that the patch has.
    pub fn slot(&self, name: &str) -> Option<ParamSlot> {
        self.bound.iter().find(|bound| bound.name == name).map(|bound| bound.slot)
    }

    pub fn name(&self, slot: ParamSlot) -> Option<&str> {
        self.bound.iter().find(|bound| bound.slot == slot).map(|bound| bound.name.as_str())
    }

    pub fn take_reassigned(&mut self) -> Vec<ParamSlot> {
        std::mem::take(&mut self.slots.reassigned)
    }

    pub fn controls(&self, patch: &CompiledPatch) -> Vec<Control> {
        let controls = patch.params.iter().map(|param| {
            let bound = self.bound.iter().find(|bound| bound.name == param.name);
            let kind = match (bound, Fader::of(param, patch.rate_hz)) {
                (Some(bound), Some(fader)) => ControlKind::Knob {
                    slot: bound.slot,
                    fader: Box::new(fader),
                    position: bound.applied,
                },
                _ => ControlKind::Field(param.clone().into()),
            };
            Control { name: param.name.clone(), help: param.help.clone(), kind }
        });
        controls.collect()
    }
}

impl BoundParam {
    fn resting(name: &str, slot: ParamSlot, position: f64) -> Self {
        Self {
            name: name.into(),
            slot,
            requested: position,
            applied: position,
            is_refused: false,
            seen: None,
        }
    }

    fn change(&self) -> ParamChange {
        ParamChange::Set(self.name.clone(), ParamInput::Position(self.requested))
    }
}
