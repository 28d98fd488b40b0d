//! The options of `velour play`.

use std::path::PathBuf;

use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_files::stream::Recording;
use velour_files::watch::Detection;
use velour_files::{Notices, Result};
use velour_patchlang::CompiledPatch;

use crate::card::cards::{self, StreamDirection};
use crate::card::choice::{Clock, DeviceSelector, StreamRequest, choose};
use crate::card::endpoint::Endpoint;
use crate::round_trip::Loopback;

/// What the patch is fed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum InputSource {
    Audition,
    /// One at least.
    Files(Vec<Recording>),
    Microphone,
}

#[derive(Clone)]
pub struct PlayOptions {
    pub sound: InputSource,
    pub device: Option<String>,
    pub input_device: Option<String>,
    /// The rate for a patch that pins none; by default the device's.
    pub rate_hz: Option<u32>,
    pub block_frames: u32,
    pub clock: Clock,
    pub record: Option<PathBuf>,
    pub duration: Option<Time>,
    pub detection: Detection,
    /// Where to find the round trip; by default through the patch's scale model.
    pub loopback: Option<Loopback>,
    pub instructions: InstructionSet,
    pub notices: Notices,
}

impl PlayOptions {
    /// The way on which to find the round trip, for a patch that needs that.
    pub(super) fn way(&self, patch: &CompiledPatch) -> Option<Loopback> {
        let is_needed = patch.needs_round_trip && self.sound == InputSource::Microphone;
        is_needed
            .then(|| self.loopback.or_else(|| Loopback::through_model(&patch.program)))
            .flatten()
    }

    pub fn endpoint(
        &self,
        direction: StreamDirection,
        rate_hz: Option<u32>,
        channels: usize,
    ) -> Result<Endpoint> {
        let device = match direction {
            StreamDirection::Input => {
                DeviceSelector::input(self.input_device.as_deref(), self.device.as_deref())
            }
            StreamDirection::Output => DeviceSelector::output(self.device.as_deref()),
        };
        let (rate_hz, block_frames, clock) =
            (rate_hz.or(self.rate_hz), self.block_frames, self.clock);
        choose(
            &cards::installed(),
            StreamRequest { device, direction, rate_hz, channels, block_frames, clock },
        )
    }
}
