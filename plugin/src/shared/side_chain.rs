//! Whether a patch's side chain hears the main bus, as `input key: 2 = dry` asks while none is connected.
//!
//! A host may connect one between any two blocks, so the patch's own routing cannot hold this.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::buffers::HostBuffers;

#[derive(Default)]
pub struct SideChain {
    /// Whether the patch asks for it.
    pub has_fallback: AtomicBool,
    /// What the host has said. Many never say, and hand over silence, so a sound sets it too.
    pub is_connected: AtomicBool,
}

impl SideChain {
    pub fn falls_back(
        &self,
        buffers: &HostBuffers<'_>,
        frames: Range<usize>,
        channels: usize,
    ) -> bool {
        if !self.has_fallback.load(Relaxed) {
            return false;
        }
        if !self.is_connected.load(Relaxed) && !buffers.is_silent(frames, 0, channels) {
            self.is_connected.store(true, Relaxed);
        }
        !(self.is_connected.load(Relaxed) && buffers.has_side_chain())
    }
}
