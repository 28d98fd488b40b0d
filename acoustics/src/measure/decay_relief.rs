//! Jot's energy decay relief (EDR): Schroeder's backward integral in each bin of a short-time Fourier
//! transform.

use super::{Impulse, power_db};
use crate::spectrum::{self, energy};

/// The window is the next power of two that is at least this long.
const WINDOW_S: f64 = 0.02;
/// With so many hops in a window, the squares of Hann windows add up to a constant.
const HOPS_PER_WINDOW: usize = 4;
/// A longer response has a row only for every so many hops.
const MAX_ROWS: usize = 1000;
/// What stands for no energy.
const MIN_POWER: f64 = 1e-30;

#[derive(Clone, Debug)]
pub struct DecayRelief {
    pub times_s: Vec<f64>,
    pub frequencies_hz: Vec<f64>,
    /// For each time, the energy from there on at each frequency, over that of a unit impulse.
    pub levels_db: Vec<Vec<f64>>,
}

impl DecayRelief {
    /// No noise is taken out.
    pub fn new(impulse: &Impulse<'_>) -> Self {
        let size = impulse.frames(WINDOW_S).next_power_of_two().max(HOPS_PER_WINDOW);
        let (hop, window) = (size / HOPS_PER_WINDOW, spectrum::hann(size));
        let (hops, scale) = (impulse.samples.len().div_ceil(hop), hop as f64 / energy(&window));
        let stride = hops.div_ceil(MAX_ROWS).max(1);
        // The window that is centred so many hops after the onset.
        let powers = |centre: isize| {
            let first = centre * hop as isize - size as isize / 2;
            let sample = |frame: isize| impulse.samples.get(usize::try_from(frame).ok()?);
            let windowed = (first..)
                .zip(&window)
                .map(|(frame, weight)| sample(frame).unwrap_or(&0.0) * weight);
            let bins = spectrum::forward(&windowed.collect::<Vec<_>>(), size);
            bins.iter().map(|bin| scale * bin.norm_sqr()).collect::<Vec<_>>()
        };
        let level_db = |power: f64| power_db(power.max(MIN_POWER));
        let (mut later, mut levels_db) = (vec![0.0; size / 2 + 1], Vec::new());
        let reach = HOPS_PER_WINDOW as isize / 2;
        for centre in (1 - reach..hops as isize + reach).rev() {
            let own = powers(centre);
            if (1..hops as isize).contains(&centre) && centre % stride as isize == 0 {
                // Half of a window lies after its centre.
                let row = later.iter().zip(&own).map(|(later, own)| level_db(later + own / 2.0));
                levels_db.push(row.collect());
            }
            later.iter_mut().zip(own).for_each(|(later, own)| *later += own);
        }
        // At the onset, all of the energy is still to come.
        levels_db.push(later.into_iter().map(level_db).collect());
        levels_db.reverse();
        let time_s = |row: usize| (row * stride * hop) as f64 / impulse.rate_hz;
        Self {
            times_s: (0..levels_db.len()).map(time_s).collect(),
            frequencies_hz: (0..=size / 2)
                .map(|bin| bin as f64 * impulse.rate_hz / size as f64)
                .collect(),
            levels_db,
        }
    }
}
