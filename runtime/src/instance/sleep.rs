//! Stops computing a patch that has rung out, until its input sounds again.
//!
//! It decides at fixed frames, so the samples do not depend on the block size.

use velour_core::contract::peak;
use velour_core::engine::BlowUp;
use velour_core::reload::Reloadable;

const CHECK_FRAMES: u64 = 1024;
/// Quiet is 120 dB under the loudest sample of the input or the output, whichever is lower.
const QUIET: f32 = 1e-6;
/// Longer than the period of a filter that rings at the lowest audible pitch.
const SHORTEST_HOLD_S: f64 = 0.25;

#[derive(Default)]
pub(super) struct SleepDetector {
    shortest_hold_frames: u64,
    is_asleep: bool,
    /// Since it was last asleep.
    input_peak: f32,
    output_peak: f32,
    /// The output's peak since the last check, and whether the input has sounded in that time.
    recent_peak: f32,
    was_fed: bool,
    /// The frame since which all has been quiet, and nothing has changed.
    quiet_since: u64,
}

impl SleepDetector {
    pub fn new(rate_hz: u32) -> Self {
        let shortest_hold_frames = (SHORTEST_HOLD_S * f64::from(rate_hz)) as u64;
        Self { shortest_hold_frames, ..Self::default() }
    }

    pub fn is_asleep(&self) -> bool {
        self.is_asleep
    }

    /// For a change of the patch or its params, which is complete by the frame `until`.
    pub fn keep_awake(&mut self, engine: &mut Reloadable, until: u64) {
        if std::mem::take(&mut self.is_asleep) {
            engine.engine_mut().wake();
        }
        self.quiet_since = self.quiet_since.max(until).max(engine.engine().position());
    }

    /// For an engine whose time starts again from zero.
    pub fn rewind(&mut self) {
        *self = Self { shortest_hold_frames: self.shortest_hold_frames, ..Self::default() };
    }

    /// As [`Reloadable::process`].
    pub fn process(
        &mut self,
        engine: &mut Reloadable,
        mut input: &[f32],
        mut output: &mut [f32],
    ) -> Result<(), BlowUp> {
        if !engine.general().rest_analysis().is_silent {
            return engine.process(input, output);
        }
        let (inputs, outputs) =
            (engine.engine().input_channels(), engine.engine().output_channels());
        while !output.is_empty() {
            let until_check = CHECK_FRAMES - engine.engine().position() % CHECK_FRAMES;
            let frames = (output.len() / outputs).min(until_check as usize);
            let (dry, wet);
            (dry, input) = input.split_at(frames * inputs);
            (wet, output) = output.split_at_mut(frames * outputs);
            let input_peak = peak(dry);
            if input_peak > 0.0 {
                self.keep_awake(engine, 0);
                (self.input_peak, self.was_fed) = (self.input_peak.max(input_peak), true);
            }
            if self.is_asleep {
                engine.engine_mut().skip(frames as u64);
                wet.fill(0.0);
                continue;
            }
            engine.process(dry, wet)?;
            self.recent_peak = self.recent_peak.max(peak(wet));
            if frames as u64 == until_check {
                self.check(engine);
            }
        }
        Ok(())
    }

    fn check(&mut self, engine: &mut Reloadable) {
        let (now, recent_peak) =
            (engine.engine().position(), std::mem::take(&mut self.recent_peak));
        self.output_peak = self.output_peak.max(recent_peak);
        let limit = QUIET * self.input_peak.min(self.output_peak);
        let is_quiet = !std::mem::take(&mut self.was_fed)
            && recent_peak <= limit
            && engine.fade_frames_left() == 0
            && engine.engine_mut().is_quiet(CHECK_FRAMES as usize, limit);
        let hold_frames = engine.general().rest_analysis().hold_frames + self.shortest_hold_frames;
        if !is_quiet {
            self.keep_awake(engine, now);
        } else if now >= self.quiet_since + hold_frames {
            engine.engine_mut().fall_asleep();
            (self.is_asleep, self.input_peak, self.output_peak) = (true, 0.0, 0.0);
        }
    }
}
