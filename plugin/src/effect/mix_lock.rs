//! Keeps `mix` through a change of preset or patch.

use velour_core::call::Value;
use velour_patchlang::literal;
use velour_runtime::instance::{Fader, ParamInput};

use super::session::Session;
use super::state::MixLock;
use crate::shared::MIX;

impl Session {
    /// A `mix` that the user has turned fully up means a send, where dry sound does harm. So that
    /// locks it, unless the user has said otherwise.
    pub(super) fn is_mix_locked(&self) -> bool {
        self.mix_lock.is_locked.unwrap_or_else(|| {
            self.mix_fader().is_some_and(|(fader, position)| {
                position == 1.0
                    && self.baseline(fader.param()) != Some(fader.param().value.to_string())
            })
        })
    }

    /// Before the change.
    pub(super) fn hold_mix(&mut self) {
        if self.is_mix_locked() {
            let value = self.mix_fader().and_then(|(fader, position)| {
                literal(&Value::Quantity(fader.scale()?.quantity_at(position)))
            });
            self.mix_lock =
                MixLock { is_locked: Some(true), value: value.or(self.mix_lock.value.take()) };
        }
    }

    /// After the change, and before it is sent. Gives what the user should know if it cannot be done.
    pub(super) fn restore_mix(&mut self) -> Option<String> {
        let value =
            self.mix_lock.value.clone().filter(|_| self.mix_lock.is_locked == Some(true))?;
        if self.adapter.patch().param(MIX).is_err() {
            return Some(
                "this patch has no `mix`, so the lock cannot keep its dry sound out".into(),
            );
        }
        let failure = self.adapter.set_at_once(MIX, &ParamInput::Text(value)).err()?;
        Some(format!("the locked `mix` does not fit this patch: {failure}"))
    }

    fn mix_fader(&self) -> Option<(Fader, f64)> {
        let patch = self.adapter.patch();
        let fader = Fader::of(patch.param(MIX).ok()?, patch.rate_hz)?;
        Some((fader, self.shared.values.shown(self.params.slot(MIX)?)))
    }
}
