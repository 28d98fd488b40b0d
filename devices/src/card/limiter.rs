//! The safety limiter before the device. It has no latency, and changes no bit of a signal within ±1.

const HOLD_S: f32 = 0.05;
const RELEASE_DB_PER_S: f32 = 240.0;
/// A peak beyond this, 12 dB over full scale, is a mistake. It comes out quieter, not at full
/// scale: by as much as it is too loud, down to `LOWEST_CEILING`.
const MISTAKE: f32 = 4.0;
const LOWEST_CEILING: f32 = 0.25;
/// Keeps the recovery from any peak to half a second.
const LOUDEST: f32 = 1e6;

pub(crate) struct Limiter {
    envelope: f32,
    held_frames: u32,
    hold_frames: u32,
    release: f32,
}

impl Limiter {
    pub fn new(rate_hz: u32) -> Self {
        let rate = rate_hz as f32;
        let release = 10f32.powf(-RELEASE_DB_PER_S / 20.0 / rate);
        Self { envelope: 1.0, held_frames: 0, hold_frames: (HOLD_S * rate) as u32, release }
    }

    /// All channels get one gain, which keeps their balance.
    pub fn limit(&mut self, frame: &mut [f32]) {
        frame.iter_mut().for_each(|sample| {
            *sample = if sample.is_nan() { 0.0 } else { sample.clamp(-LOUDEST, LOUDEST) }
        });
        let peak = frame.iter().fold(1f32, |peak, sample| peak.max(sample.abs()));
        // Peaks of a steady tone fall between samples, so nearly as high counts as a new one.
        self.held_frames = if peak > 1.0 && peak > 0.98 * self.envelope {
            0
        } else {
            self.held_frames.saturating_add(1)
        };
        let release = if self.held_frames > self.hold_frames { self.release } else { 1.0 };
        self.envelope = peak.max(self.envelope * release);
        let gain = (MISTAKE / self.envelope).clamp(LOWEST_CEILING, 1.0) / self.envelope;
        frame.iter_mut().for_each(|sample| *sample = (*sample * gain).clamp(-1.0, 1.0));
    }
}
