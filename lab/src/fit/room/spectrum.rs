//! Corrects the spectrum where the octave equalisers cannot: below 63 Hz, above 16 kHz, and within an octave.

use std::ops::Range;

use velour_acoustics::measure::power_db;
use velour_acoustics::spectrum::{Powers, fast_size, peak};

use super::layout::amplitude;
use crate::fit::context::curve;

/// The bands are third octaves from here, and twelfths from the second, where recordings end steeply.
const LOWEST_HZ: f64 = 10.0;
const FINE_FROM_HZ: f64 = 11_000.0;
/// A band is left alone if it is this near to the room's, or if both are this far under the loudest.
const TOLERANCE_DB: f64 = 2.5;
const DEPTH_DB: f64 = 52.0;
/// Within a fitted octave it may be further, since a change there upsets the octave's decay times.
const INSIDE_TOLERANCE_DB: f64 = 4.5;
/// What would need more gain is a recording's offset or rumble.
const MAX_GAIN_DB: f64 = 24.0;
const MIN_GAIN_DB: f64 = -100.0;
/// Each band is split into cells, within which the gain is taken to be even.
const CELLS: usize = 6;
const STEPS: usize = 12;
/// Above half the room's rate there is nothing. The gain has fallen by this ratio of that frequency.
const STOP_RATIO: f64 = 1.02;
/// The filter's length, with and without detail in the bass.
const LONG_S: f64 = 0.3;
const SHORT_S: f64 = 0.04;
const BASS_HZ: f64 = 400.0;

/// The bands of one sample rate. The first reaches down to 0 Hz, and the last up to half the sample rate.
pub struct BandGrid {
    edges_hz: Vec<f64>,
    centres_hz: Vec<f64>,
    rate_hz: f64,
}

/// The energy in each cell of each band.
pub struct Spectrum(Vec<[f64; CELLS]>);

/// The gain at the centre of each band, in dB.
pub type Gains = Vec<f64>;

impl BandGrid {
    pub fn new(rate_hz: f64) -> Self {
        let next =
            |hertz: &f64| Some(hertz * 10f64.powf(if *hertz < FINE_FROM_HZ { 0.1 } else { 0.025 }));
        let inner = std::iter::successors(Some(LOWEST_HZ * 10f64.powf(-0.05)), next);
        let inner = inner.take_while(|&hertz| hertz < 0.49 * rate_hz);
        let edges_hz: Vec<f64> = [0.0].into_iter().chain(inner).chain([rate_hz / 2.0]).collect();
        let centre = |edges: &[f64]| {
            let hertz = (edges[0].max(edges[1] / 2.0) * edges[1]).sqrt();
            let unit = 10f64.powi(hertz.log10() as i32 - 2).max(1.0);
            (hertz / unit).round() * unit
        };
        Self { centres_hz: edges_hz.windows(2).map(centre).collect(), edges_hz, rate_hz }
    }

    pub fn flat(&self) -> Gains {
        vec![0.0; self.centres_hz.len()]
    }

    pub fn spectrum(&self, samples: &[f64]) -> Spectrum {
        let powers = Powers::new(samples, fast_size(samples.len().max(2 * self.rate_hz as usize)));
        let energy = |band: usize, cell: usize| {
            let Range { start, end } = self.cell_hz(band, cell);
            let start = start.max(end / 100.0);
            powers.around((start * end).sqrt() / self.rate_hz, (end / start).log2()) * (end - start)
        };
        let bands = 0..self.centres_hz.len();
        Spectrum(bands.map(|band| std::array::from_fn(|cell| energy(band, cell))).collect())
    }

    /// `gains`, with what more it takes to bring `own`, which was rendered with them, near to `room`.
    /// The `octaves` keep their levels, which are the fit's to set. Their thirds move only if `is_inside`.
    pub fn corrected(
        &self,
        gains: &Gains,
        [room, own]: [&Spectrum; 2],
        octaves: &[Range<f64>],
        is_inside: bool,
    ) -> Gains {
        let (mut wanted, mut more) = (room.energies(), self.flat());
        let (found, floors) = (own.energies(), self.floors(&wanted));
        let mut tolerances_db = vec![TOLERANCE_DB; wanted.len()];
        let inside_db = if is_inside { INSIDE_TOLERANCE_DB } else { f64::INFINITY };
        for octave in octaves {
            let bands = || (0..found.len()).filter(|&band| octave.contains(&self.centres_hz[band]));
            let sum = |energies: &[f64]| bands().map(|band| energies[band]).sum::<f64>();
            let ratio = sum(&found) / sum(&wanted);
            bands().for_each(|band| {
                (wanted[band], tolerances_db[band]) = (wanted[band] * ratio, inside_db)
            });
        }
        for _ in 0..STEPS {
            let found = self.filtered(own, &more);
            for band in 0..more.len() {
                let highest_db =
                    (power_db(wanted[band]) + tolerances_db[band]).max(power_db(floors[band]));
                let is_heard = wanted[band] > floors[band];
                let lowest_db =
                    if is_heard { power_db(wanted[band]) - tolerances_db[band] } else { f64::MIN };
                let level_db = power_db(found[band]);
                let step_db = level_db.min(highest_db).max(lowest_db) - level_db;
                if step_db.is_finite() {
                    more[band] = (gains[band] + more[band] + step_db)
                        .clamp(MIN_GAIN_DB, MAX_GAIN_DB)
                        - gains[band];
                }
            }
        }
        gains.iter().zip(more).map(|(gain, more)| (gain + more).round() + 0.0).collect()
    }

    pub fn is_flat(&self, gains: &Gains, hertz: Range<f64>) -> bool {
        self.centres_hz
            .iter()
            .zip(gains)
            .all(|(centre, &gain)| gain == 0.0 || !hertz.contains(centre))
    }

    /// The curve of `gains` as a patch writes it, with nothing above half the sample rate.
    pub fn curve(&self, gains: &Gains) -> String {
        let is_corner = |&band: &usize| {
            band + 1 == gains.len()
                || gains[band.saturating_sub(1)..=band + 1].iter().any(|&gain| gain != gains[band])
        };
        let corners =
            (0..gains.len()).filter(is_corner).map(|band| (self.centres_hz[band], gains[band]));
        let half_hz = (self.rate_hz / 2.0).ceil();
        let stop =
            [(half_hz, gains[gains.len() - 1]), ((STOP_RATIO * half_hz).round(), MIN_GAIN_DB)];
        let (points_hz, levels): (Vec<f64>, Vec<f64>) = corners.chain(stop).unzip();
        curve(&points_hz, levels.iter().map(|level| format!("{level}dB")))
    }

    /// How long a filter must be to follow these.
    pub fn filter_s(&self, gains: &[Gains]) -> f64 {
        let bass = self.centres_hz.partition_point(|&hertz| hertz < BASS_HZ);
        if gains.iter().any(|gains| peak(&gains[..bass]) > 0.0) { LONG_S } else { SHORT_S }
    }

    fn cell_hz(&self, band: usize, cell: usize) -> Range<f64> {
        let (low_hz, high_hz) = (self.edges_hz[band], self.edges_hz[band + 1]);
        let edge = |cell: usize| low_hz + (high_hz - low_hz) * cell as f64 / CELLS as f64;
        edge(cell)..edge(cell + 1)
    }

    /// For each band, the energy that is far under the loudest band's, both in all and for each hertz.
    fn floors(&self, energies: &[f64]) -> Vec<f64> {
        let widths: Vec<f64> = self.edges_hz.windows(2).map(|edges| edges[1] - edges[0]).collect();
        let densities: Vec<f64> =
            energies.iter().zip(&widths).map(|(energy, width)| energy / width).collect();
        let (loudest, densest) = (peak(energies), peak(&densities));
        widths
            .iter()
            .map(|width| loudest.min(densest * width) * amplitude(-2.0 * DEPTH_DB))
            .collect()
    }

    /// The energy of each band behind `gains`, which run straight over log frequency.
    fn filtered(&self, spectrum: &Spectrum, gains: &Gains) -> Vec<f64> {
        let of_cell = |band: usize, cell: usize| {
            let Range { start, end } = self.cell_hz(band, cell);
            let (hertz, centre_hz) = (start.midpoint(end), self.centres_hz[band]);
            let other = if hertz < centre_hz {
                band.saturating_sub(1)
            } else {
                (band + 1).min(gains.len() - 1)
            };
            let share = if other == band {
                0.0
            } else {
                (hertz / centre_hz).ln() / (self.centres_hz[other] / centre_hz).ln()
            };
            spectrum.0[band][cell]
                * amplitude(2.0 * (gains[band] + share * (gains[other] - gains[band])))
        };
        (0..gains.len()).map(|band| (0..CELLS).map(|cell| of_cell(band, cell)).sum()).collect()
    }
}

impl Spectrum {
    fn energies(&self) -> Vec<f64> {
        self.0.iter().map(|cells| cells.iter().sum()).collect()
    }

    /// In each band, whichever has less energy.
    pub fn min(mut self, other: &Self) -> Self {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            if other.iter().sum::<f64>() < own.iter().sum() {
                *own = *other;
            }
        }
        self
    }
}
