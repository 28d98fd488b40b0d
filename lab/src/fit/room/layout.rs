//! The topology of a fitted room, and the parameters that each octave has.
//!
//! The tail is a slow network, and layers of a quick one that set in at several times. Each channel
//! takes outputs of its own from both, at levels of its own. The channels are then correlated in
//! pairs, and coloured.

use std::ops::Range;

use super::span::EarlySpan;
use super::thirds::{GROUPS, THIRDS};
use super::times::DecayTimes;

/// For each octave, its parameters. Those of its thirds come last, if it has any.
pub type OctaveParams = Vec<Vec<f64>>;

/// From the onset, the times between which the handover's gain sets in.
pub const HANDOVER_S: Range<f64> = 0.079..0.087;
pub const LAYERS: usize = 4;
/// However slowly a network swells, it starts no sooner after the onset.
const EARLIEST_S: f64 = 0.06;
/// `even_tail` has no fewer.
const MIN_LINES: usize = 8;

#[derive(Clone, Copy)]
pub struct Network {
    pub lines: usize,
    pub mean_line_s: f64,
    pub seed: usize,
}

impl Network {
    /// From its input until its level starts to rise, and until it has risen.
    pub fn swell_s(&self) -> Range<f64> {
        let (shortest_s, diffuser_s) = (0.004, 6.0 * self.mean_line_s / self.lines as f64);
        shortest_s + 0.1 * diffuser_s..shortest_s + 0.9 * diffuser_s
    }

    /// From its input until it is half way up.
    pub fn lateness_s(&self) -> f64 {
        self.swell_s().start.midpoint(self.swell_s().end)
    }
}

#[derive(Clone)]
pub struct RoomLayout {
    pub channels: usize,
    pub early: EarlySpan,
    pub slow: Network,
    pub quick: Network,
    /// From the onset to the networks' input.
    pub start_s: f64,
    /// From there to each layer.
    pub layer_starts_s: [f64; LAYERS],
    pub pairs: Vec<[usize; 2]>,
}

impl RoomLayout {
    /// The slow network has so many `lines`, and the quick one half as many if it can.
    pub fn new(
        channels: usize,
        times: &DecayTimes,
        early: EarlySpan,
        lines: usize,
        seed: usize,
    ) -> Self {
        let (early_s, late_s) = (times.middle_early_s, times.middle_late_s);
        let between_s = (early_s * late_s).sqrt();
        let whole_ms = |seconds: f64| (seconds * 1e3).round() / 1e3;
        // 32 slow lines add up to 3 decay times, for a `ringing` under 1.2.
        let slow_line_s = whole_ms((3.0 * late_s / 32.0).clamp(0.075, 1.0));
        let slow = Network { lines, mean_line_s: slow_line_s, seed: 2 * seed };
        let quick_line_s = whole_ms((between_s / 20.0).clamp(0.03, 0.2));
        let quick_lines = (lines / 2).max(MIN_LINES).max((LAYERS * channels).next_power_of_two());
        let quick = Network { lines: quick_lines, mean_line_s: quick_line_s, seed: 2 * seed + 1 };
        Self {
            channels,
            early,
            slow,
            quick,
            start_s: whole_ms((early.handover_s() - quick.lateness_s()).max(EARLIEST_S)),
            layer_starts_s: [0.0, 0.06 * early_s, 0.16 * between_s, 0.33 * late_s].map(whole_ms),
            pairs: pairs(channels),
        }
    }

    /// Those of one octave, in the order of [`Self::index`].
    pub fn params(&self, has_thirds: bool) -> Vec<FitParam> {
        let of_third = |third: usize| {
            (0..self.channels * GROUPS).map(move |index| FitParam::Third {
                third,
                channel: index / GROUPS,
                group: index % GROUPS,
            })
        };
        let of_channel = |channel: usize| {
            let layers = (0..LAYERS).map(move |layer| FitParam::Layer { channel, layer });
            [
                FitParam::Early { channel },
                FitParam::Handover { channel },
                FitParam::Colour { channel },
            ]
            .into_iter()
            .chain(layers)
        };
        [FitParam::Slow, FitParam::Quick]
            .into_iter()
            .chain((0..self.channels).flat_map(of_channel))
            .chain((0..self.pairs.len()).map(|pair| FitParam::Side { pair }))
            .chain((0..self.tilts()).map(|channel| FitParam::Tilt { channel }))
            .chain((0..if has_thirds { THIRDS } else { 0 }).flat_map(of_third))
            .collect()
    }

    /// How many each octave has, besides those of its thirds.
    pub fn octave_params(&self) -> usize {
        self.index(FitParam::Tilt { channel: self.tilts() })
    }

    /// The channels that have random reflections.
    fn tilts(&self) -> usize {
        self.early.synthetic_s().map_or(0, |_| self.channels)
    }

    /// The third that the parameter at `index` belongs to, if any.
    pub fn third_of(&self, index: usize) -> Option<usize> {
        Some(index.checked_sub(self.octave_params())? / (self.channels * GROUPS))
    }

    /// Of one parameter, in each octave that has it.
    pub fn values(&self, params: &OctaveParams, param: FitParam) -> impl Iterator<Item = f64> {
        params.iter().filter_map(move |octave| octave.get(self.index(param)).copied())
    }

    pub fn index(&self, param: FitParam) -> usize {
        let first = |channel: usize| 2 + channel * (3 + LAYERS);
        match param {
            FitParam::Slow => 0,
            FitParam::Quick => 1,
            FitParam::Early { channel } => first(channel),
            FitParam::Handover { channel } => first(channel) + 1,
            FitParam::Colour { channel } => first(channel) + 2,
            FitParam::Layer { channel, layer } => first(channel) + 3 + layer,
            FitParam::Side { pair } => first(self.channels) + pair,
            FitParam::Tilt { channel } => first(self.channels) + self.pairs.len() + channel,
            FitParam::Third { third, channel, group } => {
                self.octave_params() + (third * self.channels + channel) * GROUPS + group
            }
        }
    }
}

/// In the order that they are correlated.
pub fn pairs(channels: usize) -> Vec<[usize; 2]> {
    [[0, 1], [2, 3], [0, 2], [1, 3], [0, 3], [1, 2]]
        .into_iter()
        .filter(|pair| pair[1] < channels)
        .collect()
}

/// Each is set in dB. A decay time is so over one second, as if it were an amplitude.
#[derive(Clone, Copy, Debug)]
pub enum FitParam {
    Slow,
    Quick,
    /// The gain of the early part.
    Early {
        channel: usize,
    },
    /// A further gain of its end, which shifts late energy to or from just before the tail.
    Handover {
        channel: usize,
    },
    /// The gain of the whole tail.
    Colour {
        channel: usize,
    },
    /// Over the level that the slow network has when the layer sets in.
    Layer {
        channel: usize,
        layer: usize,
    },
    /// The level of a pair's difference over that of its sum.
    Side {
        pair: usize,
    },
    /// A further gain of the random reflections, which grows evenly to this at their end.
    Tilt {
        channel: usize,
    },
    /// The gain of a peak in one third of the octave.
    Third {
        third: usize,
        channel: usize,
        group: usize,
    },
}

pub fn amplitude(level_db: f64) -> f64 {
    (level_db * std::f64::consts::LN_10 / 20.0).exp()
}

pub fn level_db(amplitude: f64) -> f64 {
    20.0 * amplitude.log10()
}
