//! When each sample of a bridge is sent, captured and played. All is counted in samples.
//!
//! The paper's latency grows by just the fade-in that the distance does not hide. But a captured
//! sample is slowed down k times, so that much waiting buys only a (k − 1)th as many samples before
//! the burst. The latency here is the paper's, and the fade-in is as long as that allows.

use velour_acoustics::rooms::SPEED_OF_SOUND_M_PER_S;
use velour_core::call::Arguments;
use velour_core::data::{Metres, snap};
use velour_core::rate::SampleRate;
use velour_core::{Fault, limits};

/// Half the sinc that reads and writes between samples, for a factor that is not whole.
pub const SINC_RADIUS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BridgeTiming {
    pub factor: f64,
    /// The paper's M: the slow samples in one burst.
    pub burst: i64,
    /// [`SINC_RADIUS`], or 0 for a whole factor.
    pub reach: i64,
    pub round_trip: i64,
    /// The captured samples of a frame that come before its burst.
    pub lead: i64,
    pub fade_in: f64,
    pub fade_out: f64,
    pub latency: i64,
    /// The longest response that neither overlaps the next burst nor is faded.
    pub longest_response: f64,
}

impl BridgeTiming {
    pub fn new(bridge: &Arguments, rate: SampleRate) -> Result<Self, Fault> {
        let samples = |name| Ok::<_, Fault>(rate.samples(bridge.one(name)?).max(0.0));
        let (factor, Metres(distance)) = (snap(bridge.one("factor")?), bridge.one("min_distance")?);
        let (fade_in, fade_out, round_trip) =
            (samples("fade_in")?, samples("fade_out")?, samples("round_trip")?);
        let hidden = fade_in.min(distance / SPEED_OF_SOUND_M_PER_S * rate.hertz());
        let needed = samples("reverb_time")? + fade_in - hidden
            + if bridge.one("compensate_fade_out")? { fade_out } else { 0.0 };
        let burst = snap(needed / (factor - 1.0)).ceil().max(1.0);
        if (burst * factor).max(round_trip) > (limits::SAMPLES / 8) as f64 {
            return Err(Fault::new(format!(
                "a bridge's frames and round trip can have {} samples at most",
                limits::SAMPLES / 8
            )));
        }
        let wait = snap(round_trip + fade_in - hidden).ceil();
        let lead = ((wait - round_trip.round()) / (factor - 1.0)).floor();
        let reach = if factor.fract() == 0.0 { 0 } else { SINC_RADIUS as i64 };
        // Between samples, each sinc waits for its later half and each end rounds up.
        let latency = (snap((factor - 1.0) * (burst - 1.0)).ceil() + wait) as i64
            + if reach > 0 { 2 * reach + 2 } else { 0 };
        Ok(Self {
            factor,
            burst: burst as i64,
            reach,
            round_trip: round_trip.round() as i64,
            lead: lead as i64,
            fade_in: lead + hidden,
            fade_out,
            latency,
            longest_response: (burst * (factor - 1.0) - (fade_in - hidden) - fade_out).max(0.0),
        })
    }

    /// The time of a slow sample, as a whole part and a fraction.
    pub fn time_of(&self, slow: i64) -> (i64, f64) {
        let time = slow as f64 * self.factor;
        (time.floor() as i64, time - time.floor())
    }

    /// The first slow sample whose time is `time` or later.
    pub fn slow_from(&self, time: i64) -> i64 {
        let near = (time as f64 / self.factor).floor() as i64 - 1;
        (near..).find(|&slow| self.time_of(slow).0 >= time).unwrap_or(near)
    }

    /// When a burst starts: so that its last sample leaves as soon as it is known.
    pub fn start_of(&self, frame: i64) -> i64 {
        self.time_of((frame + 1) * self.burst - 1).0 + self.reach - (self.burst - 1)
    }

    /// The latest frame to have started by `time`.
    pub fn frame_at(&self, time: i64) -> i64 {
        let near = (time as f64 / (self.factor * self.burst as f64)).floor() as i64 + 1;
        (0..).map(|back| near - back).find(|&frame| self.start_of(frame) <= time).unwrap_or(near)
    }

    /// The most samples in a frame.
    pub fn frame_length(&self) -> usize {
        (self.factor * self.burst as f64).ceil() as usize + 1
    }
}
