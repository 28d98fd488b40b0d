//! Random reflections with the room's levels and echo density, for the part of the early response
//! that is not kept as a recording.

use velour_acoustics::filter_bank;
use velour_acoustics::measure::{Band, EchoDensity, Impulse, Provenance, power_db};
use velour_acoustics::rooms::reflections::{Segment, random_reflections};
use velour_acoustics::spectrum::energy;

use super::layout::{FitParam, HANDOVER_S, OctaveParams, RoomLayout};
use super::segments::{RoomChannel, SHORTEST_SEGMENT_S};
use super::span::mean_density;
use super::thirds;
use crate::fit::context::{added, curve};

/// A segment with this echo density is Gaussian noise.
const MIN_NOISE: f64 = 0.96;
const MIN_PULSES_PER_S: f64 = 100.0;
/// So many seeds are tried, each with densities that the one before has corrected.
const SEEDS: usize = 28;
const FINALISTS: usize = 4;
/// The fit's gains move the echo density a little, so a seed must give the mixing time at both of these.
const MIXED: [f64; 2] = [0.97, 1.02];
/// Each calibration makes up this share of a level's error, since neighbours overlap.
const CALIBRATIONS: usize = 8;
const CALIBRATION_SHARE: f64 = 0.7;
const MAX_CHANCE_DB: f64 = 10.0;
/// An earlier mixing time is within the first window of the echo density, and counts as this.
const EARLIEST_MIXING_S: f64 = 0.01;
/// The errors that count as 1: of the mixing time as a share, and of an echo density.
const MIXING_UNIT: f64 = 0.1;
const DENSITY_UNIT: f64 = 0.1;

/// Of one channel. Times are from the start of the early part.
#[derive(Clone)]
pub struct Reflections {
    edges_s: Vec<f64>,
    pulses_per_s: Vec<f64>,
    /// For each segment and band. The bands are thirds where the fit follows those, and else octaves.
    levels_db: Vec<Vec<f64>>,
    centres_hz: Vec<f64>,
    octaves_hz: Vec<f64>,
    seed: usize,
    onset_s: f64,
    rate_hz: f64,
}

impl Reflections {
    /// Those that go on from `recorded` over `span_s`. Each `channel` has seeds of its own.
    pub fn new(
        room: &RoomChannel<'_>,
        recorded: &[f64],
        span_s: [f64; 2],
        octaves: &[Band],
        channel: usize,
    ) -> Self {
        let &RoomChannel { onset_s, rate_hz, .. } = room;
        let edges_s = room.edges_s(span_s);
        let finest = |&octave: &Band| match thirds::of(octave, rate_hz) {
            thirds if thirds.is_empty() => vec![octave],
            thirds => thirds,
        };
        let bands: Vec<Band> = octaves.iter().flat_map(finest).collect();
        let mut own = Self {
            pulses_per_s: Vec::new(),
            levels_db: edges_s.windows(2).map(|edges| room.levels_db(edges, &bands)).collect(),
            edges_s,
            centres_hz: bands.iter().map(|band| band.nominal_hz).collect(),
            octaves_hz: octaves.iter().map(|band| band.nominal_hz).collect(),
            seed: 0,
            onset_s,
            rate_hz,
        };
        let wanted: Vec<f64> = own.edges_s.windows(2).map(|edges| room.density_in(edges)).collect();
        // For sparse pulses, the echo density is about twice the share of samples that have one.
        let first_guess = |&density: &f64| match density {
            MIN_NOISE.. => rate_hz,
            _ => (rate_hz * density / 2.0).round(),
        };
        own.pulses_per_s = wanted.iter().map(first_guess).collect();
        let mut tried = Vec::new();
        for round in 0..SEEDS {
            own.seed = channel * SEEDS + round;
            let found = own.density_after(recorded);
            tried.push((own.cost(&found, room.density), own.clone()));
            own.correct(&found, &wanted, 1.5 / (1.0 + round as f64 / 3.0));
        }
        // Calibrating moves the echo density, so the best few are judged again.
        tried.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (cost, own) in &mut tried[..FINALISTS] {
            own.calibrate(room, recorded, &bands);
            *cost = own.cost(&own.density_after(recorded), room.density);
        }
        let finalists = tried.into_iter().take(FINALISTS);
        finalists.min_by(|one, other| one.0.total_cmp(&other.0)).map_or(own, |best| best.1)
    }

    fn density_after(&self, recorded: &[f64]) -> EchoDensity {
        let (whole, onset_s) = (added(self.samples(), recorded), Some(self.onset_s));
        let impulse = Impulse::with_onset(onset_s, Provenance::Render, &whole, self.rate_hz);
        EchoDensity::new(&impulse, impulse.samples.len())
    }

    /// Takes out what these very pulses add to each band by chance.
    fn calibrate(&mut self, room: &RoomChannel<'_>, recorded: &[f64], bands: &[Band]) {
        let end = room.frame(self.edges_s[self.edges_s.len() - 1]);
        let (wanted, first_db) =
            (self.energies(&room.samples[..end], bands), self.levels_db.clone());
        for _ in 0..CALIBRATIONS {
            let found = self.energies(&added(self.samples(), recorded), bands);
            for (segment, levels_db) in self.levels_db.iter_mut().enumerate() {
                for (band, level_db) in levels_db.iter_mut().enumerate() {
                    let miss_db = power_db(wanted[band][segment] / found[band][segment]);
                    let moved_db =
                        *level_db - first_db[segment][band] + CALIBRATION_SHARE * miss_db;
                    *level_db =
                        first_db[segment][band] + moved_db.clamp(-MAX_CHANCE_DB, MAX_CHANCE_DB);
                }
            }
        }
    }

    /// In each band, that of each segment, as late as the band's filter makes it.
    fn energies(&self, samples: &[f64], bands: &[Band]) -> Vec<Vec<f64>> {
        let frame = |seconds: f64| (seconds * self.rate_hz) as usize;
        let mut padded = samples.to_vec();
        padded.resize(frame(self.edges_s[self.edges_s.len() - 1] + 3.0 * bands[0].delay_s()), 0.0);
        let cascades: Vec<_> = bands.iter().map(|band| band.sections(self.rate_hz)).collect();
        let mut signals = vec![padded; bands.len()];
        filter_bank::filter(&cascades, &mut signals);
        let of_band = |(signal, band): (&Vec<f64>, &Band)| {
            let mut edges =
                Vec::from_iter(self.edges_s.iter().map(|at_s| frame(at_s + band.delay_s())));
            edges[self.edges_s.len() - 1] = signal.len();
            if self.edges_s[0] < self.onset_s + SHORTEST_SEGMENT_S {
                edges[0] = 0;
            }
            let own = edges.windows(2).map(|edges| energy(&signal[edges[0]..edges[1]]));
            own.map(|energy| energy.max(f64::MIN_POSITIVE)).collect()
        };
        signals.iter().zip(bands).map(of_band).collect()
    }

    /// With no gains.
    pub fn samples(&self) -> Vec<f64> {
        self.render(&self.levels_db)
    }

    /// With the gains of one of the layout's channels.
    pub fn adjusted(&self, layout: &RoomLayout, params: &OctaveParams, channel: usize) -> Vec<f64> {
        self.render(&self.adjusted_db(layout, params, channel))
    }

    /// The call that gives [`Self::adjusted`], with `more` arguments.
    pub fn call(
        &self,
        layout: &RoomLayout,
        params: &OctaveParams,
        channel: usize,
        more: &str,
    ) -> String {
        let times = self.edges_s.iter().map(|edge_s| format!("{:.3}ms", edge_s * 1e3));
        let densities = self.pulses_per_s.iter().map(|density| format!("{density}Hz"));
        let line = |levels: Vec<f64>| {
            let levels = levels.into_iter().map(|level| format!("{level:.2}dB"));
            format!("            {},\n", curve(&self.centres_hz, levels))
        };
        format!(
            "random_reflections(\n        [{}],\n        [{}],\n        [\n{}        ],\n        \
             seed: {}, drawn_rate: {}Hz{more},\n    )",
            times.collect::<Vec<_>>().join(", "),
            densities.collect::<Vec<_>>().join(", "),
            self.adjusted_db(layout, params, channel).into_iter().map(line).collect::<String>(),
            self.seed,
            self.rate_hz,
        )
    }

    fn adjusted_db(
        &self,
        layout: &RoomLayout,
        params: &OctaveParams,
        channel: usize,
    ) -> Vec<Vec<f64>> {
        let gains_db = [
            FitParam::Early { channel },
            FitParam::Handover { channel },
            FitParam::Tilt { channel },
        ]
        .map(|param| layout.values(params, param).collect::<Vec<_>>());
        let of_segment = |(levels_db, edges_s): (&Vec<f64>, &[f64])| {
            let is_late = edges_s[0] - self.onset_s > HANDOVER_S.start;
            let progress = layout.early.progress(edges_s[0].midpoint(edges_s[1]));
            let level_db = |(level_db, &hertz): (&f64, &f64)| {
                let [whole, end, tilt] =
                    gains_db.each_ref().map(|own| curve_at(&self.octaves_hz, own, hertz));
                (level_db + whole + progress * tilt + if is_late { end } else { 0.0 })
                    .clamp(-140.0, 80.0)
            };
            levels_db.iter().zip(&self.centres_hz).map(level_db).collect()
        };
        self.levels_db.iter().zip(self.edges_s.windows(2)).map(of_segment).collect()
    }

    fn render(&self, levels_db: &[Vec<f64>]) -> Vec<f64> {
        let curves: Vec<_> =
            levels_db.iter().map(|own| |hertz| curve_at(&self.centres_hz, own, hertz)).collect();
        let segment = |index: usize| Segment {
            seconds: self.edges_s[index]..self.edges_s[index + 1],
            pulses_per_s: self.pulses_per_s[index],
            level_db: &curves[index],
        };
        let segments: Vec<_> = (0..curves.len()).map(segment).collect();
        random_reflections(&segments, self.seed as i64, self.rate_hz)
    }

    fn in_segment(&self, density: &EchoDensity, index: usize) -> Option<f64> {
        let [from_s, to_s] = [index, index + 1].map(|edge| self.edges_s[edge] - self.onset_s);
        mean_density(density, from_s, to_s)
    }

    /// Thins or fills the sparse segments. `power` damps that, since each seed differs by chance.
    fn correct(&mut self, found: &EchoDensity, wanted: &[f64], power: f64) {
        for (index, &wanted) in wanted.iter().enumerate() {
            let is_sparse = wanted > 0.0 && wanted < MIN_NOISE;
            if let Some(found) = self.in_segment(found, index).filter(|_| is_sparse) {
                let more = self.pulses_per_s[index] * (wanted / found).clamp(0.25, 4.0).powf(power);
                self.pulses_per_s[index] = more.clamp(MIN_PULSES_PER_S, self.rate_hz).round();
            }
        }
    }

    fn cost(&self, found: &EchoDensity, room: &EchoDensity) -> f64 {
        let segments = self.pulses_per_s.len();
        let error = |index| Some(self.in_segment(found, index)? - self.in_segment(room, index)?);
        let errors: Vec<f64> = (0..segments).filter_map(error).collect();
        let mixing_error = |mixed: f64| {
            let wanted_s = room.mixing_time_s()?.max(EARLIEST_MIXING_S);
            let first = found.points.iter().find(|point| point.1 >= mixed);
            let end_s = self.edges_s[segments] - self.onset_s;
            Some(
                first.map_or(end_s, |point| {
                    point.0.clamp(EARLIEST_MIXING_S, end_s.max(EARLIEST_MIXING_S))
                }) / wanted_s
                    - 1.0,
            )
        };
        // A mixing time within the recording is the same for every seed.
        let mixing_errors: Vec<f64> = MIXED.into_iter().filter_map(mixing_error).collect();
        energy(&errors) / segments as f64 / DENSITY_UNIT.powi(2)
            + energy(&mixing_errors) / MIXING_UNIT.powi(2)
    }
}

/// As a patch's curve has it.
fn curve_at(centres_hz: &[f64], levels_db: &[f64], hertz: f64) -> f64 {
    let above = centres_hz.partition_point(|&centre| centre <= hertz);
    if above == 0 || above == levels_db.len() {
        return levels_db[above.saturating_sub(1)];
    }
    let (low_hz, high_hz) = (centres_hz[above - 1], centres_hz[above]);
    let share = (hertz / low_hz).ln() / (high_hz / low_hz).ln();
    levels_db[above - 1] + share * (levels_db[above] - levels_db[above - 1])
}
