//! What a render is asked for.

use velour_core::contract::InstructionSet;

use super::reloads::Reload;
use crate::notices::Notices;

/// When a render stops. Frames are at the patch's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// After this many frames, whatever the input's length.
    Length(u64),
    /// This many frames after the input.
    Tail(u64),
    /// When the input has ended and the patch has rung out.
    RungOut,
}

#[derive(Clone)]
pub struct RenderOptions {
    pub block_frames: usize,
    pub ending: Ending,
    pub instructions: InstructionSet,
    pub notices: Notices,
    pub reloads: Vec<Reload>,
}

impl RenderOptions {
    pub fn new(ending: Ending, instructions: InstructionSet, notices: Notices) -> Self {
        Self { block_frames: 128, ending, instructions, notices, reloads: Vec::new() }
    }
}
