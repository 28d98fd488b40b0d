//! Writes the flutter synthesiser's part of a fitted patch.

use velour_files::Result;

use super::context::{FitContext, curve};
use super::flutter_loop::{FlutterLoop, decimation};

/// The octaves that the paper's loop can reach.
const NARROW_BANDS_HZ: [f64; 6] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0];
const STEEPEST_DB_PER_OCTAVE: f64 = 24.0;

#[derive(Clone)]
pub enum LoopKind {
    /// The paper's bandpass, at a low rate.
    Narrow(FlutterLoop),
    /// A decay time for each of the octaves, at the full rate.
    Bright { centres_hz: Vec<f64>, decays_s: Vec<f64> },
}

impl LoopKind {
    pub fn module(&self) -> &'static str {
        match self {
            Self::Narrow(_) => "std.flutter",
            Self::Bright { .. } => "std.bright_flutter",
        }
    }

    /// The first of the analysis's octaves that it reaches, and the centres of all that it does.
    pub fn octaves(&self) -> (usize, &[f64]) {
        match self {
            Self::Narrow(_) => (1, &NARROW_BANDS_HZ),
            Self::Bright { centres_hz, .. } => (0, centres_hz),
        }
    }

    pub fn latency_s(&self, rate_hz: f64) -> f64 {
        match self {
            // The block's two rate filters take 32 samples of the loop's rate.
            Self::Narrow(_) => 32.0 * decimation(rate_hz) / rate_hz,
            Self::Bright { .. } => 0.0,
        }
    }

    /// The longest decay time, and its frequency in hertz.
    pub fn slowest(&self) -> (f64, f64) {
        match self {
            Self::Narrow(loop_kind) => (loop_kind.decay_s, loop_kind.tone_hz),
            Self::Bright { centres_hz, decays_s } => {
                let octaves = decays_s.iter().copied().zip(centres_hz.iter().copied());
                octaves.fold(
                    (0.0, 0.0),
                    |slowest, next| if next.0 > slowest.0 { next } else { slowest },
                )
            }
        }
    }

    /// The values that it needs, and the start of its call.
    fn text(&self) -> (String, String) {
        match self {
            Self::Narrow(FlutterLoop { tone_hz, high_hz, ripple, mode_spacing, .. }) => (
                String::new(),
                format!(
                    "flutter(repetition, decay, tone: {tone_hz:.0}Hz, high: {high_hz:.0}Hz, ripple: {ripple:.3}, spacing: {mode_spacing}"
                ),
            ),
            Self::Bright { centres_hz, decays_s } => (
                format!(
                    "let t60 = {} * (decay / {:.3}s)\n",
                    curve(centres_hz, decays_s.iter().map(|time| format!("{time:.3}s"))),
                    self.slowest().0
                ),
                "bright_flutter(repetition, t60".into(),
            ),
        }
    }
}

#[derive(Clone)]
pub struct Synthesiser {
    pub repetition_s: f64,
    pub loop_kind: LoopKind,
    pub envelope: Vec<f64>,
    pub predelay_s: f64,
    pub trim_s: f64,
    pub gain_db: f64,
    /// For each of the ring's octaves.
    pub colour_db: Vec<f64>,
}

impl Synthesiser {
    pub fn statements(&self) -> String {
        let (values, call) = self.loop_kind.text();
        let shape: Vec<String> = self.envelope.iter().map(|level| format!("{level:.2}")).collect();
        let shape: Vec<String> = shape.chunks(13).map(|line| line.join(", ")).collect();
        format!(
            "param repetition = {:.3}ms in 5ms..300ms\n\
             param decay = {:.3}s in 10ms..1000s  # How long the echoes last, at their slowest pitch.\n\
             param level = 0dB in -60dB..20dB\n\n\
             # The pulses within one repetition, and their spectrum.\n\
             let pulses = [\n    {},\n]\n\
             let colour = {}\n{values}\n\
             echoes = dry\n    -> delay({:.3}ms)\n    \
             -> {call}, envelope: pulses, trim: {:.3}ms)\n    \
             -> equalizer(colour)\n    -> gain({:.1}dB + level)\n",
            self.repetition_s * 1e3,
            self.loop_kind.slowest().0,
            shape.join(",\n    "),
            curve(
                self.loop_kind.octaves().1,
                self.colour_db.iter().map(|level| format!("{level:.1}dB"))
            ),
            self.predelay_s * 1e3,
            self.trim_s * 1e3,
            self.gain_db,
        )
    }

    pub fn render(
        &self,
        context: &FitContext<'_>,
        rate_hz: u32,
        frames: usize,
    ) -> Result<Vec<f64>> {
        let (module, statements) = (self.loop_kind.module(), self.statements());
        let text =
            format!("use {module}\nrate {rate_hz}Hz\ninput dry\noutput echoes\n{statements}");
        Ok(context.render_trial(&text, rate_hz, frames)?.remove(0))
    }

    /// An equaliser cannot follow a cliff, so the level's slope between octaves is limited.
    pub fn limit_colour_slopes(&mut self) {
        let levels = self.colour_db.clone();
        let floor = |band: usize| {
            (0..levels.len())
                .map(|other| levels[other] - STEEPEST_DB_PER_OCTAVE * other.abs_diff(band) as f64)
                .fold(f64::MIN, f64::max)
        };
        self.colour_db = (0..levels.len()).map(|band| floor(band).clamp(-100.0, 60.0)).collect();
    }
}
