//! What counts as quiet, and for how long.

/// Quiet is 120 dB under the loudest sample so far.
pub const QUIET: f32 = 1e-6;
/// Taking a patch's own sound away leaves rounding errors, up to this share of it.
pub const ROUNDING: f32 = 2e-4;
/// Longer than the gaps between the peaks of a filter that rings at the lowest audible pitch.
const SHORTEST_HOLD_S: f64 = 0.25;
/// Once the output has been quiet for this long, no gate is taken to be hiding anything.
pub const LONGEST_PAUSE_S: f64 = 60.0;
/// How long a patch may ring, beyond its memory, before it counts as endless.
const CAP_S: f64 = 90.0;

/// How long the output has to stay quiet.
pub fn hold_frames(memory_frames: u64, rate_hz: f64) -> u64 {
    memory_frames + (SHORTEST_HOLD_S * rate_hz) as u64
}

/// The longest that a tail can be.
pub fn cap_frames(memory_frames: u64, rate_hz: f64) -> u64 {
    memory_frames + (CAP_S * rate_hz) as u64
}
