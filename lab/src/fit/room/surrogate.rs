//! The surrogate model: the metrics that a set of parameters would give if the FDNs were ideal decaying
//! noise.
//!
//! It takes microseconds where a render takes a tenth of a second, so the search differentiates it.

use std::collections::HashMap;
use std::f64::consts::LN_10;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use velour_acoustics::matrix::{self, Matrix};
use velour_acoustics::measure::{Band, Impulse, power_db};
use velour_acoustics::running_energy::RunningEnergy;
use velour_acoustics::spectrum::energy;

use super::correlation::{LATE_S, PairCorrelation};
use super::layout::{FitParam, HANDOVER_S, LAYERS, Network, RoomLayout, amplitude, level_db};
use super::metrics::{ChannelMetrics, OctaveMetrics, OctaveTarget};
use super::thirds::{GROUPS, PEAK_SHARES, THIRDS, group_of};

/// The levels that EDT, T20 and T30 lie between.
const SPANS_DB: [(f64, f64); 3] = [(-0.1, -10.1), (-5.0, -25.0), (-5.0, -35.0)];
/// How far a block of a render may be taken to differ from its prediction.
const MAX_CORRECTION: f64 = 30.0;

/// A layer is never weakened by more than 60 dB for its lateness.
const MIN_TRIP_POWER: f64 = 1e-6;

/// The correlation that unrelated channels show at some lag.
const BY_CHANCE: f64 = 0.08;
/// More than one Jacobian needs.
const MAX_SHAPES: usize = 128;

/// Thirds around an octave's centre, in octaves, and the share of its energy that each has. Its filter
/// passes some of its neighbours, and curves are straight between octaves.
static PLACES: LazyLock<[(f64, f64); 7]> = LazyLock::new(|| {
    let passed = |octaves: f64| {
        let detuning = (octaves.exp2() - (-octaves).exp2()) * 2f64.sqrt();
        octaves.exp2() / (1.0 + detuning.powi(10))
    };
    let places = [-3, -2, -1, 0, 1, 2, 3].map(|thirds| f64::from(thirds) / 3.0);
    let whole: f64 = places.into_iter().map(passed).sum();
    places.map(|octaves| (octaves, passed(octaves) / whole))
});

/// The share that a third's filter takes of its own place, and of each neighbour.
const THIRD_SHARES: [f64; 2] = [0.9, 0.05];

/// The energy between each edge and the next, and after the last: for each channel in the octave, and
/// then in each of its thirds.
pub type Energies = Vec<Vec<f64>>;

/// The model of one octave.
pub struct Surrogate<'a> {
    layout: &'a RoomLayout,
    edges_s: &'a [f64],
    /// Of the early part alone.
    early: Energies,
    /// The share of each of those blocks that the handover's gain reaches.
    in_handover: Vec<f64>,
    /// How far through the random reflections each is. Empty if there are none.
    progress: Vec<f64>,
    /// From each channel's onset to the networks' input, through the band's filter.
    starts_s: Vec<f64>,
    filter_delay_s: f64,
    /// The latest shapes, by their start and the bits of both rates. Most columns of a Jacobian change none.
    shapes: Mutex<HashMap<[u64; 3], Arc<Shapes>>>,
}

/// The energies of one output of the slow network, and of the quick one in each layer.
struct Shapes {
    slow: Vec<f64>,
    layers: [Vec<f64>; LAYERS],
}

impl<'a> Surrogate<'a> {
    /// `early` is each channel's early part.
    pub fn new(layout: &'a RoomLayout, target: &'a OctaveTarget, early: &[Impulse<'_>]) -> Self {
        let filter_delay_s = target.band.delay_s();
        let in_blocks = |band: &Band, impulse: &Impulse<'_>| {
            let ringing = vec![0.0; impulse.frames(20.0 * band.delay_s())];
            let filter = |parts: &[&[f64]]| band.filter(&parts.concat(), impulse.rate_hz);
            let unit = energy(&filter(&[&[1.0], &ringing]));
            let filtered = filter(&[impulse.rise, impulse.samples, &ringing]);
            let running = RunningEnergy::new(&filtered[impulse.rise.len()..]);
            let remaining =
                |edge: &f64| running.after(impulse.frames(*edge), filtered.len()) / unit;
            differences(&target.edges_s.iter().map(remaining).collect::<Vec<_>>())
        };
        let first_s = early.iter().map(Impulse::onset_s).fold(f64::INFINITY, f64::min);
        let start_s = |own: &Impulse<'_>| layout.start_s + filter_delay_s + first_s - own.onset_s();
        let handover_s = HANDOVER_S.start.midpoint(HANDOVER_S.end) + filter_delay_s;
        let in_handover =
            |block: &[f64]| ((block[1] - handover_s) / (block[1] - block[0])).clamp(0.0, 1.0);
        let progress = |block: &[f64]| {
            layout.early.progress(first_s + block[0].midpoint(block[1]) - filter_delay_s)
        };
        let progress = target.edges_s.windows(2).map(progress).chain([1.0]);
        Self {
            progress: layout.early.synthetic_s().map_or(Vec::new(), |_| progress.collect()),
            in_handover: target.edges_s.windows(2).map(in_handover).chain([1.0]).collect(),
            layout,
            edges_s: &target.edges_s,
            early: [&target.band]
                .into_iter()
                .chain(&target.thirds)
                .flat_map(|band| early.iter().map(move |own| in_blocks(band, own)))
                .collect(),
            starts_s: early.iter().map(start_s).collect(),
            filter_delay_s,
            shapes: Mutex::default(),
        }
    }

    /// What a render's energies are, over those that were predicted for the same `params`.
    pub fn correction(&self, params: [&[f64]; 3], rendered: &OctaveMetrics) -> Energies {
        let of_channel = |(predicted, rendered): (&Vec<f64>, &ChannelMetrics)| {
            let total = rendered.level_db.map_or(0.0, |level| amplitude(2.0 * level));
            let found = differences(&rendered.remaining);
            let ratio = |(block, predicted): (usize, &f64)| {
                let ratio =
                    found.get(block).map_or(1.0, |share| total * share / predicted.max(1e-200));
                ratio.clamp(MAX_CORRECTION.recip(), MAX_CORRECTION)
            };
            predicted.iter().enumerate().map(ratio).collect()
        };
        let rendered = rendered.channels.iter().chain(&rendered.thirds);
        self.energies(params).0.iter().zip(rendered).map(of_channel).collect()
    }

    /// `params` are those of the octave below, of this one, and of the one above.
    pub fn metrics(&self, params: [&[f64]; 3], correction: Option<&Energies>) -> OctaveMetrics {
        let (mut energies, covariances) = self.energies(params);
        let channels = self.layout.channels;
        let late: Vec<f64> =
            energies[..channels].iter().map(|blocks| self.after(blocks, LATE_S)).collect();
        let pairs = self.layout.pairs.iter().zip(covariances);
        let correlations = pairs
            .map(|(&[one, other], shared)| shared / (late[one] * late[other]).sqrt().max(1e-200));
        let correlations = correlations
            .map(|plain| PairCorrelation { plain, largest: plain.hypot(BY_CHANCE) })
            .collect();
        for (blocks, ratios) in energies.iter_mut().zip(correction.into_iter().flatten()) {
            blocks.iter_mut().zip(ratios).for_each(|(block, ratio)| *block *= ratio);
        }
        OctaveMetrics {
            channels: energies[..channels].iter().map(|blocks| self.channel(blocks)).collect(),
            thirds: energies[channels..].iter().map(|blocks| self.third(blocks)).collect(),
            correlations,
        }
    }

    /// The energies, and each pair's late covariance.
    fn energies(&self, [below, own, above]: [&[f64]; 3]) -> (Energies, Vec<f64>) {
        let layout = self.layout;
        let scaled = |(row, blocks): (usize, &Vec<f64>)| {
            let channel = row % layout.channels;
            let power = amplitude(2.0 * own[layout.index(FitParam::Early { channel })]);
            let more = amplitude(2.0 * own[layout.index(FitParam::Handover { channel })]) - 1.0;
            let shares = blocks.iter().zip(&self.in_handover);
            let mut blocks =
                Vec::from_iter(shares.map(|(block, share)| block * power * (1.0 + more * share)));
            for (block, progress) in
                blocks.iter_mut().zip(&self.progress).filter(|own| *own.0 > 0.0)
            {
                *block *= amplitude(2.0 * progress * own[layout.index(FitParam::Tilt { channel })]);
            }
            blocks
        };
        let mut energies: Energies = self.early.iter().enumerate().map(scaled).collect();
        let mut covariances = vec![0.0; layout.pairs.len()];
        for (place, (octaves, share)) in (-3..).zip(*PLACES) {
            let neighbour = if octaves < 0.0 { below } else { above };
            let param = |param: FitParam| {
                let [own, next] = [own, neighbour].map(|octave| octave[layout.index(param)]);
                let between = |own: f64, next: f64| own + octaves.abs() * (next - own);
                match param {
                    // Between octaves, an attenuation filter's loss runs straight, and not the time.
                    FitParam::Slow | FitParam::Quick => {
                        -level_db(between(amplitude(-own), amplitude(-next)))
                    }
                    _ => between(own, next),
                }
            };
            let peaks_db = |channel: usize, group: usize| {
                let of_peak = |distance: isize| {
                    // From the first third of the octave below.
                    let peak = usize::try_from(place + distance + 4).ok()?;
                    let index =
                        layout.index(FitParam::Third { third: peak % THIRDS, channel, group });
                    let gain_db = [below, own, above].get(peak / THIRDS)?.get(index)?;
                    Some(gain_db * PEAK_SHARES[distance.unsigned_abs()])
                };
                (-2..=2).filter_map(of_peak).sum()
            };
            let in_third =
                |third: isize| THIRD_SHARES.get(third.abs_diff(place)).map_or(0.0, |own| *own);
            let shares = [share, in_third(-1), in_third(0), in_third(1)];
            self.add_tail(&param, &peaks_db, shares, &mut energies, &mut covariances);
        }
        (energies, covariances)
    }

    /// Of one frequency, which has these `shares` of the octave and of its thirds.
    fn add_tail(
        &self,
        param: &dyn Fn(FitParam) -> f64,
        peaks_db: &dyn Fn(usize, usize) -> f64,
        shares: [f64; 1 + THIRDS],
        energies: &mut Energies,
        covariances: &mut [f64],
    ) {
        let layout = self.layout;
        let [slow, quick] =
            [FitParam::Slow, FitParam::Quick].map(|time| 6.0 * LN_10 / amplitude(param(time)));
        let mixing = self.mixing(param);
        let trips =
            layout.layer_starts_s.map(|later_s| (-slow * later_s).exp().max(MIN_TRIP_POWER));
        for (channel, &start_s) in self.starts_s.iter().enumerate() {
            let shapes = self.shapes(start_s, slow, quick);
            let groups_db: [f64; GROUPS] = std::array::from_fn(|group| peaks_db(channel, group));
            let slow_power = amplitude(2.0 * groups_db[0]);
            let mut source: Vec<f64> = shapes.slow.iter().map(|block| slow_power * block).collect();
            for (layer, (shape, trip)) in shapes.layers.iter().zip(trips).enumerate() {
                let level_db =
                    param(FitParam::Layer { channel, layer }) + groups_db[group_of(layer)];
                let power = amplitude(2.0 * level_db) * trip;
                source.iter_mut().zip(shape).for_each(|(sum, block)| *sum += power * block);
            }
            let bands = energies.chunks_mut(layout.channels).zip(shares);
            for (band, share) in bands.filter(|(_, share)| *share > 0.0) {
                for (blocks, gains) in band.iter_mut().zip(&mixing) {
                    let power = share * gains[channel].powi(2);
                    blocks.iter_mut().zip(&source).for_each(|(sum, block)| *sum += power * block);
                }
            }
            let late = shares[0] * self.after(&source, LATE_S);
            for (covariance, &[one, other]) in covariances.iter_mut().zip(&layout.pairs) {
                *covariance += late * mixing[one][channel] * mixing[other][channel];
            }
        }
    }

    /// The gain from each channel's own layers to each channel.
    fn mixing(&self, param: &dyn Fn(FitParam) -> f64) -> Matrix {
        let mut rows =
            matrix::from_fn(self.layout.channels, |row, column| f64::from(row == column));
        for (pair, &[one, other]) in self.layout.pairs.iter().enumerate() {
            let side = amplitude(param(FitParam::Side { pair }) / 2.0);
            let (before, after) = rows.split_at_mut(other);
            for (left, right) in before[one].iter_mut().zip(&mut after[0]) {
                let (sum, difference) =
                    ((*left + *right) / side / 2.0, (*left - *right) * side / 2.0);
                (*left, *right) = (sum + difference, sum - difference);
            }
        }
        for (channel, row) in rows.iter_mut().enumerate() {
            let colour = amplitude(param(FitParam::Colour { channel }));
            row.iter_mut().for_each(|gain| *gain *= colour);
        }
        rows
    }

    fn shapes(&self, start_s: f64, slow: f64, quick: f64) -> Arc<Shapes> {
        let mut known = self.shapes.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() >= MAX_SHAPES {
            known.clear();
        }
        let layer = |later_s: f64| self.shape(&self.layout.quick, start_s + later_s, quick);
        let shapes = || {
            Arc::new(Shapes {
                slow: self.shape(&self.layout.slow, start_s, slow),
                layers: self.layout.layer_starts_s.map(layer),
            })
        };
        known.entry([start_s, slow, quick].map(f64::to_bits)).or_insert_with(shapes).clone()
    }

    /// The energies of one output of a network, whose power falls by `rate` nepers a second.
    fn shape(&self, network: &Network, start_s: f64, rate: f64) -> Vec<f64> {
        let (swell_s, middle_s) = (network.swell_s(), start_s + network.lateness_s());
        // The diffuser's spread and the filter's round off the start.
        let spread_s = (swell_s.end - swell_s.start + self.filter_delay_s) / 2.0;
        let remaining = |edge: &f64| {
            let since_s = edge - middle_s;
            let sounded_s = if since_s < spread_s {
                (since_s + spread_s).max(0.0).powi(2) / (4.0 * spread_s)
            } else {
                since_s
            };
            (-rate * sounded_s).exp() / rate
        };
        differences(&self.edges_s.iter().map(remaining).collect::<Vec<_>>())
    }

    /// The energy from a time on.
    fn after(&self, blocks: &[f64], seconds: f64) -> f64 {
        let next = self.edges_s.partition_point(|&edge| edge <= seconds).min(blocks.len() - 1);
        let (from, to) = (self.edges_s[next - 1], self.edges_s[next]);
        blocks[next - 1] * ((to - seconds) / (to - from)).max(0.0)
            + blocks[next..].iter().sum::<f64>()
    }

    fn channel(&self, blocks: &[f64]) -> ChannelMetrics {
        let (remaining, total) = remaining_shares(blocks);
        let levels_db: Vec<f64> = remaining.iter().copied().map(power_db).collect();
        let late =
            (self.after(blocks, LATE_S + self.filter_delay_s) / total).clamp(1e-20, 1.0 - 1e-9);
        ChannelMetrics {
            times_s: SPANS_DB.map(|span| decay_time_s(self.edges_s, &levels_db, span)),
            clarity_db: Some(power_db((1.0 - late) / late)),
            level_db: Some(power_db(total)),
            remaining,
        }
    }

    /// Only T30 and the level, and from every other edge, which is several times quicker.
    fn third(&self, blocks: &[f64]) -> ChannelMetrics {
        let ((remaining, total), span) = (remaining_shares(blocks), SPANS_DB[2]);
        let [top, bottom] = [span.0, span.1].map(|level_db| amplitude(2.0 * level_db));
        let [first, last] =
            [top, bottom].map(|share| remaining.partition_point(|&rest| rest > share));
        let edges = (first.saturating_sub(1) / 2 * 2..(last + 2).min(blocks.len())).step_by(2);
        let (times_s, levels_db): (Vec<f64>, Vec<f64>) =
            edges.map(|edge| (self.edges_s[edge], power_db(remaining[edge]))).unzip();
        ChannelMetrics {
            times_s: [None, None, decay_time_s(&times_s, &levels_db, span)],
            clarity_db: None,
            level_db: Some(power_db(total)),
            remaining: Vec::new(),
        }
    }
}

/// The share of the energy that remains at each edge, and all of it.
fn remaining_shares(blocks: &[f64]) -> (Vec<f64>, f64) {
    let mut remaining = blocks.to_vec();
    (1..blocks.len()).rev().for_each(|edge| remaining[edge - 1] += remaining[edge]);
    let total = remaining[0].max(1e-200);
    let scale = total.recip();
    remaining.iter_mut().for_each(|rest| *rest = (*rest * scale).max(1e-30));
    (remaining, total)
}

/// From what remains at each edge to what lies after each.
fn differences(remaining: &[f64]) -> Vec<f64> {
    let next = remaining.iter().skip(1).chain([&0.0]);
    remaining.iter().zip(next).map(|(here, next)| (here - next).max(0.0)).collect()
}

/// By the straight line that best fits a curve between two levels. Its sums are integrals along the
/// curve, so that the time follows the levels smoothly.
fn decay_time_s(
    times_s: &[f64],
    levels_db: &[f64],
    (top_db, bottom_db): (f64, f64),
) -> Option<f64> {
    let [mut length, mut time, mut square, mut level, mut product] = [0.0; 5];
    for (times, levels) in times_s.windows(2).zip(levels_db.windows(2)) {
        let (upper, lower) = (levels[0].min(top_db), levels[1].max(bottom_db));
        if upper < lower {
            continue;
        }
        let fall = (levels[0] - levels[1]).max(1e-12);
        let from = times[0] + (times[1] - times[0]) * (levels[0] - upper) / fall;
        let to = times[1] - (times[1] - times[0]) * (lower - levels[1]) / fall;
        let (width, middle, mean_db) = (to - from, from.midpoint(to), upper.midpoint(lower));
        length += width;
        time += width * middle;
        square += width * (middle * middle + width * width / 12.0);
        level += width * mean_db;
        product += width * (middle * mean_db + width * (lower - upper) / 12.0);
    }
    let gradient = (product - time * level / length) / (square - time * time / length);
    (gradient < 0.0).then(|| -60.0 / gradient)
}
