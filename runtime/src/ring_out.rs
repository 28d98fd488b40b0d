//! Decides when a patch has rung out.
//!
//! Silence alone proves nothing, since an echo may still be on its way through a delay. So the
//! output must stay quiet for as long as all of the patch's memory, and that quiet is then left off.

use crate::notices::Notices;
use crate::stream::Format;

/// Quiet is 120 dB under the loudest sample so far.
const QUIET: f32 = 1e-6;
/// Longer than the gaps between the peaks of a filter that rings at the lowest audible pitch.
const SHORTEST_HOLD_S: f64 = 0.25;
/// How long a patch may ring, beyond its memory, before it counts as endless.
const CAP_S: u64 = 90;
/// Quiet that is held back is kept up to this length; the rest is written as zeros if sound returns.
const MOST_HELD_SAMPLES: usize = 1 << 24;

pub(crate) struct RingOut {
    format: Format,
    memory_frames: u64,
    hold_frames: u64,
    peak: f32,
    /// Frames since the input ended, and how many of the latest of those are quiet.
    elapsed: u64,
    quiet: u64,
    held: Vec<f32>,
    /// Frames until the last reload or envelope is over, before which silence proves nothing.
    unsettled: u64,
}

impl RingOut {
    pub fn new(memory_frames: u64, unsettled: u64, format: Format) -> Self {
        let hold_frames = memory_frames + (SHORTEST_HOLD_S * f64::from(format.rate_hz)) as u64;
        Self {
            format,
            memory_frames,
            hold_frames,
            peak: 0.0,
            elapsed: 0,
            quiet: 0,
            held: Vec::new(),
            unsettled,
        }
    }

    /// For a patch whose memory has grown.
    pub fn remember(&mut self, memory_frames: u64) {
        self.hold_frames += memory_frames.saturating_sub(self.memory_frames);
        self.memory_frames = self.memory_frames.max(memory_frames);
    }

    /// The longest that a tail can be.
    pub fn cap_frames(&self) -> u64 {
        self.memory_frames + CAP_S * u64::from(self.format.rate_hz)
    }

    pub fn has_rung_out(&self) -> bool {
        self.quiet >= self.hold_frames && self.unsettled == 0
    }

    /// Appends what is certain to belong to the output. The input covers the first `under_input`
    /// frames of `chunk`, and those always do.
    pub fn pass(
        &mut self,
        chunk: &[f32],
        under_input: usize,
        output: &mut Vec<f32>,
        notices: &Notices,
    ) {
        let channels = self.format.channels;
        let peak_of =
            |samples: &[f32]| samples.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        let (covered, tail) = chunk.split_at(under_input * channels);
        self.peak = self.peak.max(peak_of(covered));
        output.extend_from_slice(covered);
        self.unsettled = self.unsettled.saturating_sub(under_input as u64);
        for frame in tail.chunks_exact(channels) {
            if self.has_rung_out() {
                return;
            }
            let level = peak_of(frame);
            self.peak = self.peak.max(level);
            self.elapsed += 1;
            self.unsettled = self.unsettled.saturating_sub(1);
            if level > QUIET * self.peak {
                self.held.resize(std::mem::take(&mut self.quiet) as usize * channels, 0.0);
                output.append(&mut self.held);
                output.extend_from_slice(frame);
            } else {
                self.quiet += 1;
                self.held.extend(
                    frame.iter().filter(|_| self.quiet as usize * channels <= MOST_HELD_SAMPLES),
                );
            }
        }
        if self.elapsed == self.cap_frames() && self.quiet < self.hold_frames {
            let seconds = self.elapsed as f64 / f64::from(self.format.rate_hz);
            notices.warn(format!(
                "the patch is still ringing {seconds:.1} s after its input ended, so the tail is cut there. \
                 Choose its length with `--tail` or `--length`"
            ));
        }
    }
}
