//! The metrics that a fit follows in one octave, and their residuals against the room's.

use velour_acoustics::measure::{Band, Decay, Figure, Figures, Impulse, Wanted, power_db};

use super::correlation::{LATE_S, PairCorrelation};
use super::thirds;
use crate::fit::residuals::is_judged;

/// The decay curve is followed down to here.
const DEEPEST_DB: f64 = -55.0;
const LONGEST_S: f64 = 30.0;
/// Of a trial, this much is measured. The rest is under −60 dB, and is extrapolated.
pub const MEASURED_SHARE: f64 = 0.85;
/// A narrow band's level wanders, so its end is extrapolated well only if that is this many cycles of
/// its width later.
const SPARE_CYCLES: f64 = 30.0;
/// The curve is compared at every so many edges.
const CURVE_STEP: usize = 3;

/// The errors that count as 1: of the logarithm of a decay time, of levels, and of a correlation.
const DECAY_UNIT: f64 = 0.01;
const CLARITY_UNIT_DB: f64 = 0.05;
const LEVEL_UNIT_DB: f64 = 0.025;
/// As a root mean square along the curve.
const CURVE_UNIT_DB: f64 = 0.5;
const CORRELATION_UNIT: f64 = 0.04;
/// The same in a third octave.
const THIRD_DECAY_UNIT: f64 = 0.015;
const THIRD_LEVEL_UNIT_DB: f64 = 1.0;
const OF_THIRDS: Wanted = Wanted { level: true, ..Wanted::T30 };
/// What it costs to lack a figure that the room has.
const MISSING: f64 = 12.0;
const OTHERS_WEIGHT: f64 = 0.2;
const SOFT_FROM: f64 = 6.0;
const LEVELS_WEIGHT: f64 = 0.2;

/// Every step upsets C80 and the level a little, and they are easily put right. So they count for
/// little until the curves have their shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FitStage {
    Shape,
    Levels,
}

#[derive(Clone)]
pub struct ChannelMetrics {
    /// EDT, T20 and T30.
    pub times_s: [Option<f64>; 3],
    pub clarity_db: Option<f64>,
    pub level_db: Option<f64>,
    /// The share of the energy that is still to come at each edge. Empty where there is no decay.
    pub remaining: Vec<f64>,
}

#[derive(Clone)]
pub struct OctaveMetrics {
    pub channels: Vec<ChannelMetrics>,
    /// For each third that is followed, each channel's T30 and level.
    pub thirds: Vec<ChannelMetrics>,
    /// For each pair of the layout.
    pub correlations: Vec<PairCorrelation>,
}

/// The room's metrics in one octave.
pub struct OctaveTarget {
    pub band: Band,
    pub thirds: Vec<Band>,
    /// Times from the onset, closer where the curve is steep, at which the decay curves are read.
    pub edges_s: Vec<f64>,
    pub room: OctaveMetrics,
    /// For each channel and edge, what an error of the curve counts for.
    curve_weights: Vec<Vec<f64>>,
}

impl OctaveTarget {
    /// From each channel and its figures, at the room's own rate.
    pub fn new(
        band: Band,
        impulses: &[Impulse<'_>],
        figures: &[&Figures],
        pairs: &[[usize; 2]],
        fitted_hz: f64,
    ) -> Self {
        let rate_hz = impulses[0].rate_hz;
        let end_s = |figures: &&Figures| {
            figures.decay.as_ref().map_or(LONGEST_S, |decay| decay.frames() as f64 / rate_hz)
        };
        let over_noise_s = figures.iter().map(end_s).fold(2.0 * LATE_S, f64::max).min(LONGEST_S);
        let correlations = PairCorrelation::of_pairs(impulses, &[(band, over_noise_s)], pairs)
            .into_iter()
            .flatten();
        let correlations = correlations.map(|found| found.as_target(impulses.len())).collect();
        let decays: Vec<Option<&Decay>> = figures
            .iter()
            .map(|figures| figures.decay.as_ref().ok().filter(|_| figures.c80_db.value().is_some()))
            .collect();
        let is_over = |seconds: f64| {
            let mut found = decays.iter().flatten();
            found.all(|decay| power_db(decay.remaining((seconds * rate_hz) as usize)) < DEEPEST_DB)
        };
        let mut end_s = 0.2;
        while end_s < LONGEST_S && !is_over(end_s) {
            end_s *= 1.05;
        }
        let next = |edge: &f64| Some(edge + (edge / 8.0).clamp(0.001, end_s / 70.0));
        let edges_s: Vec<f64> =
            std::iter::successors(Some(0.0), next).take_while(|&edge| edge < end_s).collect();
        let channels: Vec<ChannelMetrics> = figures
            .iter()
            .zip(&decays)
            .map(|(own, decay)| ChannelMetrics::new(own, *decay, &edges_s, rate_hz))
            .collect();
        let weights = |(channel, decay): (&ChannelMetrics, &Option<&Decay>)| {
            let weight = |(edge, remaining): (usize, &f64)| {
                let width_s = edges_s[edge] - edges_s[edge.saturating_sub(CURVE_STEP)];
                let depth_db = -power_db(*remaining);
                // What lies deep is heard less, and what lies under the noise is a guess.
                let is_seen = decay.is_some_and(|decay| depth_db < decay.range_db());
                let heard = ((60.0 - depth_db) / 30.0).clamp(0.0, 1.0);
                (width_s / end_s).sqrt() * heard * if is_seen { 1.0 } else { 0.4 }
            };
            channel.remaining.iter().enumerate().map(weight).collect()
        };
        let curve_weights = channels.iter().zip(&decays).map(weights).collect();
        let thirds = thirds::of(band, fitted_hz);
        let jobs = thirds.iter().flat_map(|&third| impulses.iter().map(move |own| (*own, third)));
        let in_thirds =
            Figures::of_each(jobs.collect(), Wanted { filter_check: true, ..OF_THIRDS })
                .map(|own| ChannelMetrics::new(&own, None, &edges_s, rate_hz));
        let room = OctaveMetrics { channels, thirds: in_thirds.collect(), correlations };
        Self { band, thirds, edges_s, room, curve_weights }
    }

    /// How long a fitted response is, from the onset.
    pub fn length_s(&self) -> f64 {
        1.3 * self.edges_s[self.edges_s.len() - 1] + SPARE_CYCLES / self.band.width_hz()
    }

    /// Measures the same metrics on a fitted response, in several octaves at once.
    pub fn read<'a>(
        targets: &[&Self],
        impulses: &[Impulse<'a>],
        pairs: &[[usize; 2]],
    ) -> Vec<OctaveMetrics> {
        let in_bands = |bands: fn(&Self) -> &[Band], wanted: Wanted| {
            let jobs = targets.iter().flat_map(|target| {
                let cut =
                    |own: &Impulse<'a>| own.cut_off(own.frames(MEASURED_SHARE * target.length_s()));
                bands(target)
                    .iter()
                    .flat_map(move |&band| impulses.iter().map(move |own| (cut(own), band)))
            });
            Figures::of_each(jobs.collect(), wanted)
        };
        let mut figures = in_bands(|target| std::slice::from_ref(&target.band), Wanted::KEY);
        let mut in_thirds = in_bands(|target| &target.thirds, OF_THIRDS);
        let stretches: Vec<_> =
            targets.iter().map(|target| (target.band, target.length_s() / 2.0)).collect();
        let octave = |(target, correlations): (&&Self, _)| {
            let channel = |own: Figures| {
                ChannelMetrics::new(
                    &own,
                    own.decay.as_ref().ok(),
                    &target.edges_s,
                    impulses[0].rate_hz,
                )
            };
            OctaveMetrics {
                channels: figures.by_ref().take(impulses.len()).map(channel).collect(),
                thirds: in_thirds.by_ref().take(target.room.thirds.len()).map(channel).collect(),
                correlations,
            }
        };
        targets
            .iter()
            .zip(PairCorrelation::of_pairs(impulses, &stretches, pairs))
            .map(octave)
            .collect()
    }

    /// Each is positive where `own` has too much, and 0 where the room has no figure.
    pub fn errors(&self, own: &OctaveMetrics) -> Vec<f64> {
        let mut errors = Vec::new();
        let excess = |own: Option<f64>, room: Option<f64>, unit: f64| {
            room.map_or(0.0, |room| own.map_or(MISSING, |own| (own - room) / unit))
        };
        for (room, own) in self.room.channels.iter().zip(&own.channels) {
            errors.push(excess(own.clarity_db, room.clarity_db, CLARITY_UNIT_DB));
            errors.push(excess(own.level_db, room.level_db, LEVEL_UNIT_DB));
        }
        for ((room, own), weights) in
            self.room.channels.iter().zip(&own.channels).zip(&self.curve_weights)
        {
            let times = own.times_s.iter().zip(room.times_s);
            errors.extend(
                times.map(|(own, room)| excess(own.map(f64::ln), room.map(f64::ln), DECAY_UNIT)),
            );
            errors.extend((0..room.remaining.len()).step_by(CURVE_STEP).map(|edge| {
                let ratio = own.remaining.get(edge).map_or(1.0, |own| own / room.remaining[edge]);
                weights[edge] * power_db(ratio.clamp(1e-6, 1e6)) / CURVE_UNIT_DB
            }));
        }
        for (room, own) in self.room.thirds.iter().zip(&own.thirds) {
            errors.push(excess(own.log_t30(), room.log_t30(), THIRD_DECAY_UNIT));
            errors.push(excess(own.level_db, room.level_db, THIRD_LEVEL_UNIT_DB));
        }
        for (own, room) in own.correlations.iter().zip(&self.room.correlations) {
            errors.extend(
                [own.plain - room.plain, own.largest - room.largest]
                    .map(|error| error / CORRELATION_UNIT),
            );
        }
        errors
    }

    /// Weights the residuals. The loss is pseudo-Huber, so that a figure that cannot be met does not
    /// spoil the rest.
    pub fn weighted(&self, mut errors: Vec<f64>, stage: FitStage) -> Vec<f64> {
        if stage == FitStage::Shape {
            errors[..2 * self.room.channels.len()]
                .iter_mut()
                .for_each(|error| *error *= LEVELS_WEIGHT);
        }
        let weight = if is_judged(self.band) { 1.0 } else { OTHERS_WEIGHT };
        for error in &mut errors {
            *error *= weight * (2.0 / (1.0 + (*error / SOFT_FROM).hypot(1.0))).sqrt();
        }
        errors
    }

    /// Whether a figure is far enough off to be worth more work.
    pub fn is_missed_by(&self, own: &OctaveMetrics, stage: FitStage) -> bool {
        let level_units = if stage == FitStage::Shape { 12.0 } else { 4.0 };
        let is_off = |own: Option<f64>, room: Option<f64>, limit: f64| {
            room.is_some_and(|room| own.is_none_or(|own| (own - room).abs() > limit))
        };
        let is_missed = |(own, room): (&ChannelMetrics, &ChannelMetrics)| {
            let mut times = own.times_s.iter().zip(room.times_s);
            times.any(|(own, room)| is_off(own.map(f64::ln), room.map(f64::ln), 2.5 * DECAY_UNIT))
                || is_off(own.clarity_db, room.clarity_db, level_units * CLARITY_UNIT_DB)
                || is_off(own.level_db, room.level_db, level_units * LEVEL_UNIT_DB)
        };
        let mut thirds = own.thirds.iter().zip(&self.room.thirds);
        let mut correlations = own.correlations.iter().zip(&self.room.correlations);
        is_judged(self.band)
            && (own.channels.iter().zip(&self.room.channels).any(is_missed)
                || thirds.any(|(own, room)| {
                    is_off(own.log_t30(), room.log_t30(), 2.5 * THIRD_DECAY_UNIT)
                })
                || correlations
                    .any(|(own, room)| (own.largest - room.largest).abs() > 4.0 * CORRELATION_UNIT))
    }
}

impl ChannelMetrics {
    fn log_t30(&self) -> Option<f64> {
        self.times_s[2].map(f64::ln)
    }

    fn new(own: &Figures, decay: Option<&Decay>, edges_s: &[f64], rate_hz: f64) -> Self {
        let figures = [own.edt_s, own.t20_s, own.t30_s, own.c80_db, own.level_db];
        let [edt_s, t20_s, t30_s, clarity_db, level_db] = figures.map(Figure::value);
        let curve = |decay: &Decay| {
            edges_s
                .iter()
                .map(|edge| decay.remaining((edge * rate_hz).round() as usize).max(1e-30))
                .collect()
        };
        Self {
            times_s: [edt_s, t20_s, t30_s],
            clarity_db,
            level_db,
            remaining: decay.map_or(Vec::new(), curve),
        }
    }
}
