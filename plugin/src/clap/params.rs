//! Params and their events.

use std::ffi::CStr;
use std::fmt::{self, Write};

use clack_extensions::params::{
    ParamDisplayWriter, ParamInfo, ParamInfoFlags, ParamInfoWriter, PluginMainThreadParams,
};
use clack_plugin::events::event_types::{
    ParamGestureBeginEvent, ParamGestureEndEvent, ParamValueEvent, TransportEvent, TransportFlags,
};
use clack_plugin::events::spaces::CoreEventSpace;
use clack_plugin::prelude::*;

use super::main_thread::MainThread;
use crate::effect::{Change, Effect, HostTransport, ParamRole};
use crate::shared::Gesture;

pub fn change(effect: &Effect, event: &UnknownEvent) -> Option<Change> {
    match event.as_core_event()? {
        CoreEventSpace::ParamValue(event) => {
            Some(Change::Param(effect.listing.slot(event.param_id()?.get())?, event.value()))
        }
        CoreEventSpace::Transport(event) => Some(transport(event)),
        _ => None,
    }
}

pub fn transport(event: &TransportEvent) -> Change {
    let has = |flag| event.flags.contains(flag);
    Change::Transport(HostTransport {
        is_playing: has(TransportFlags::IS_PLAYING),
        song_s: has(TransportFlags::HAS_SECONDS_TIMELINE)
            .then(|| event.song_pos_seconds.to_float()),
        beats: has(TransportFlags::HAS_BEATS_TIMELINE).then(|| event.song_pos_beats.to_float()),
        tempo_bpm: has(TransportFlags::HAS_TEMPO).then_some(event.tempo),
    })
}

pub fn tell_gestures(effect: &Effect, output: &mut OutputEvents) {
    effect.shared.values.take_gestures(|slot, gesture| {
        let Some(id) = effect.listing.id(slot).map(ClapId::new) else { return };
        // A host with no room can still ask for the value.
        _ = match gesture {
            Gesture::Begin => output.try_push(ParamGestureBeginEvent::new(0, id)),
            Gesture::Move(position) => {
                output.try_push(ParamValueEvent::new(0, id, Pckn::match_all(), position))
            }
            Gesture::End => output.try_push(ParamGestureEndEvent::new(0, id)),
        };
    });
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        self.effect.listing.count() as u32
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some(info) = self.effect.listing.info(index as usize, &self.effect.shared.view())
        else {
            return;
        };
        let flags = match info.role {
            // CLAP's steps are whole numbers, and a choice runs from 0 to 1 as the rest do.
            ParamRole::Continuous | ParamRole::Choice(_) => ParamInfoFlags::empty(),
            ParamRole::Unused => ParamInfoFlags::IS_HIDDEN,
            ParamRole::Bypass => ParamInfoFlags::IS_BYPASS | ParamInfoFlags::IS_STEPPED,
        };
        writer.set(&ParamInfo {
            id: ClapId::new(info.id),
            flags: flags | ParamInfoFlags::IS_AUTOMATABLE,
            cookie: Default::default(),
            name: info.name.as_bytes(),
            module: b"",
            min_value: 0.0,
            max_value: 1.0,
            default_value: info.default,
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        self.effect.listing.slot(id.get()).map(|slot| self.effect.shared.values.shown(slot))
    }

    fn value_to_text(
        &self,
        id: ClapId,
        value: f64,
        writer: &mut ParamDisplayWriter,
    ) -> fmt::Result {
        writer.write_str(
            &self
                .effect
                .listing
                .text(id.get(), value, &self.effect.shared.view())
                .ok_or(fmt::Error)?,
        )
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        self.effect.listing.position(id.get(), text.to_str().ok()?, &self.effect.shared.view())
    }

    fn flush(&self, input: &InputEvents, output: &mut OutputEvents) {
        tell_gestures(self.effect, output);
        for change in input.iter().filter_map(|event| change(self.effect, event)) {
            if let Change::Param(slot, position) = change {
                self.effect.shared.values.automate(slot, position);
            }
        }
        self.effect.shared.mailbox.request_step();
    }
}
