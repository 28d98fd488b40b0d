//! Sends each sample of a response to its nearest loudspeaker or head-related response.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};

use fearless_simd::{Level, dispatch};

use super::splatter::Splatter;
use super::{Direction, SPEED_OF_SOUND_M_PER_S, direction};
use crate::fir::fractional_sinc;
use crate::iir::{self, Analog};
use crate::random::Random;
use crate::resample::Conversion;
use crate::spectrum;

const HEAD_RADIUS_M: f64 = 0.0875;
/// A response that is loud this early would lose by having its pre-ring cut off.
const SAFE_LEAD: usize = 12;
/// The silence between responses that are resampled in one go: the resampler's ringing.
const GAP: usize = 600;

/// The responses of the left and right ear, from each of some directions.
pub struct Head {
    pub directions: Vec<Direction>,
    pub ears: Vec<[Vec<f32>; 2]>,
}

impl Head {
    /// A rigid sphere with the ears at its sides: the delay round it, and a first-order shadow.
    pub fn sphere(rate_hz: f64) -> Self {
        let crossing = HEAD_RADIUS_M / SPEED_OF_SOUND_M_PER_S * rate_hz;
        let design = |towards_ear: f32| -> Vec<f32> {
            let angle = f64::from(towards_ear).clamp(-1.0, 1.0).acos();
            let delay =
                crossing * (1.0 + if angle < FRAC_PI_2 { -angle.cos() } else { angle - FRAC_PI_2 });
            let mut taps =
                [vec![0.0; delay as usize], fractional_sinc(8, delay.fract(), 6.0)].concat();
            taps.resize(16 + (8.0 * crossing) as usize, 0.0);
            // Treble is doubled facing the ear, and weakest at 150°, short of the bright spot behind.
            let treble = 1.05 + 0.95 * (angle * 1.2).cos();
            let shadow = Analog { numerator: [1.0, treble, 0.0], denominator: [1.0, 1.0, 0.0] }
                .bilinear((1.0 / (PI * crossing)).min(0.45));
            iir::filter(&[shadow], &taps).into_iter().map(|tap| tap as f32).collect()
        };
        // By symmetry, most angles occur several times.
        let mut known = HashMap::new();
        let mut ear = |towards: f32| {
            known.entry(towards.to_bits()).or_insert_with(|| design(towards)).clone()
        };
        let grid = (-6..=6).flat_map(|row| {
            (0..72).map(move |column| direction(f64::from(column) * 5.0, f64::from(row) * 15.0))
        });
        let directions: Vec<Direction> = grid.collect();
        Self {
            ears: directions.iter().map(|&[_, left, _]| [ear(left), ear(-left)]).collect(),
            directions,
        }
    }

    /// The same at another rate, with each response's gain kept.
    pub fn converted(&self, conversion: Conversion) -> Self {
        let wide = |taps: &Vec<f32>| taps.iter().map(|&tap| f64::from(tap)).collect::<Vec<_>>();
        let all: Vec<Vec<f64>> = self.ears.iter().flatten().map(wide).collect();
        let starts_loud = |taps: &Vec<f64>| {
            spectrum::peak(&taps[..SAFE_LEAD.min(taps.len())]) > 0.05 * spectrum::peak(taps)
        };
        let converted = if all.iter().any(starts_loud) || conversion.is_identity() {
            all.iter().map(|taps| conversion.filter(taps)).collect()
        } else {
            conversion.late_filters(&all, GAP)
        };
        let narrow = |taps: &Vec<f64>| taps.iter().map(|&tap| tap as f32).collect();
        Self {
            directions: self.directions.clone(),
            ears: converted
                .as_chunks()
                .0
                .iter()
                .map(|pair: &[_; 2]| pair.each_ref().map(narrow))
                .collect(),
        }
    }

    /// The left and the right ear's response.
    pub fn hear(&self, sound: &Directed<'_>) -> Vec<Vec<f32>> {
        let longest = self.ears.iter().flatten().map(Vec::len).max().unwrap_or(1);
        let mut result = vec![vec![0.0; sound.samples.len() + longest - 1]; 2];
        let ways = nearest(sound.directions, &self.directions);
        for (frame, (&sample, &way)) in sound.samples.iter().zip(&ways).enumerate() {
            for (result, taps) in result.iter_mut().zip(&self.ears[way]).filter(|_| sample != 0.0) {
                result[frame..].iter_mut().zip(taps).for_each(|(sum, tap)| *sum += sample * tap);
            }
        }
        if let Some(splatter) = sound.splatter(&ways) {
            result.iter_mut().for_each(|ear| splatter.remove(ear));
        }
        result
    }
}

/// A response with a direction for each sample.
pub struct Directed<'a> {
    pub samples: &'a [f32],
    pub directions: &'a [Direction],
    pub rate_hz: f64,
    /// Whether the tail's spectrum is restored after its samples have been parted.
    pub is_equalised: bool,
}

impl Directed<'_> {
    /// A channel for each loudspeaker. They add up to the response.
    pub fn to_speakers(&self, speakers: &[Direction]) -> Vec<Vec<f32>> {
        let ways = nearest(self.directions, speakers);
        let mut result = vec![vec![0.0; self.samples.len()]; speakers.len()];
        ways.iter().enumerate().for_each(|(frame, &way)| result[way][frame] = self.samples[frame]);
        let Some(splatter) = self.splatter(&ways) else { return result };
        for channel in &mut result {
            // The splatter is in how a channel differs from their mean.
            let add_mean = |channel: &mut [f32], sign: f32| {
                let share = sign / speakers.len() as f32;
                channel.iter_mut().zip(self.samples).for_each(|(own, all)| *own += share * all);
            };
            add_mean(channel, -1.0);
            splatter.remove(channel);
            add_mean(channel, 1.0);
        }
        result
    }

    fn splatter(&self, ways: &[usize]) -> Option<Splatter> {
        self.is_equalised.then(|| Splatter::new(self.samples, ways, self.rate_hz))
    }
}

/// Directions that are spread evenly, and in no order, as those of a diffuse tail are.
pub fn diffuse() -> impl Iterator<Item = Direction> {
    const COUNT: u64 = 256;
    // The points of a Fibonacci spiral.
    let point = |index: f64| {
        let elevation = ((2.0 * index + 1.0) / COUNT as f64 - 1.0).asin().to_degrees();
        direction(index * 137.507_764, elevation)
    };
    let points: Vec<Direction> = (0..COUNT).map(|index| point(index as f64)).collect();
    let mut random = Random::new(0, 0);
    std::iter::repeat_with(move || points[(random.bits() % COUNT) as usize])
}

/// For each of `directions`, the first of the `choices` that are nearest to it.
fn nearest(directions: &[Direction], choices: &[Direction]) -> Vec<usize> {
    let axes = [0, 1, 2].map(|axis| Vec::from_iter(choices.iter().map(|choice| choice[axis])));
    let (mut distances, level) = (vec![0; choices.len()], Level::new());
    let mut search = |[x, y, z]: Direction| {
        let places = axes[0].iter().zip(&axes[1]).zip(&axes[2]);
        dispatch!(level, _ => {
            // Squares are in the order of their bits, and a minimum of integers is vectorised.
            let mut least = u32::MAX;
            for (distance, ((a, b), c)) in distances.iter_mut().zip(places) {
                *distance = ((x - a).powi(2) + (y - b).powi(2) + (z - c).powi(2)).to_bits();
                least = least.min(*distance);
            }
            let place = |(place, &distance): (u32, &u32)| if distance == least { place } else { u32::MAX };
            (0..choices.len() as u32).zip(&distances).map(place).min().unwrap_or(0) as usize
        })
    };
    let (mut known, mut ways) = (HashMap::new(), Vec::with_capacity(directions.len()));
    for same in directions.chunk_by(|one, other| one == other) {
        let way = *known.entry(same[0].map(f32::to_bits)).or_insert_with(|| search(same[0]));
        ways.resize(ways.len() + same.len(), way);
    }
    ways
}
