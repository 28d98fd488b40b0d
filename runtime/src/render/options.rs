//! The options of a render.

use velour_core::contract::InstructionSet;
use velour_files::{Notices, Result};
use velour_patchlang::{Automated, CompiledPatch};

use super::reloads::Reload;
use crate::automation::Lane;
use crate::instance::LivePatch;

/// When a render stops. Frames are at the patch's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RenderLength {
    /// After this many frames, whatever the input's length.
    Length(u64),
    /// This many frames after the input.
    Tail(u64),
    /// When the input has ended and the patch has rung out.
    RungOut,
}

impl RenderLength {
    /// For an output of `frames` at `output_hz`, from a patch that runs at `patch_hz`.
    pub fn of_length(frames: u64, output_hz: u32, patch_hz: u32) -> Self {
        Self::Length((frames * u64::from(patch_hz)).div_ceil(output_hz.into()))
    }
}

#[derive(Clone)]
pub struct RenderOptions {
    pub block_frames: usize,
    pub ending: RenderLength,
    /// The share of the peak at which an automatic tail fades out, if it is not to ring out in full.
    pub floor: Option<f32>,
    pub instructions: InstructionSet,
    pub notices: Notices,
    /// The song position of the first frame.
    pub start_s: f64,
    pub reloads: Vec<Reload>,
    /// The envelopes, with the patch that is compiled again as they move.
    pub automation: Option<(LivePatch, Vec<Lane>)>,
}

impl RenderOptions {
    pub fn new(ending: RenderLength, instructions: InstructionSet, notices: Notices) -> Self {
        Self {
            block_frames: 128,
            ending,
            floor: None,
            instructions,
            notices,
            start_s: 0.0,
            reloads: Vec::new(),
            automation: None,
        }
    }

    pub(super) fn changes_the_patch(&self) -> bool {
        self.automation.is_some() || !self.reloads.is_empty()
    }

    /// Has the render follow `automation`, if there is any. Gives the patch that it starts with.
    pub fn automate(
        &mut self,
        mut live: LivePatch,
        automation: Vec<Automated>,
    ) -> Result<CompiledPatch> {
        let lanes = Lane::all(&mut live, automation)?;
        let patch = live.patch().clone();
        self.automation = (!lanes.is_empty()).then_some((live, lanes));
        Ok(patch)
    }
}
