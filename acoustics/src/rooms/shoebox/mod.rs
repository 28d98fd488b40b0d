//! The image-source method for a rectangular room.

mod band_merge;
mod directivity;
mod images;
mod sincs;
mod trains;

use std::f64::consts::LN_10;

use self::band_merge::BandMerger;
use self::directivity::{Directivity, Omnidirectional, Weighting};
pub use self::directivity::{MAX_AMBISONIC_ORDER, Orientation, Transducer};
use self::images::Lattice;
use self::sincs::REACH;
use self::trains::Losses;
use super::air::Air;
use super::{Absorption, Direction, SPEED_OF_SOUND_M_PER_S};

/// Losses that depend on frequency are exact this often, and joined by straight lines.
const BANDS_PER_OCTAVE: f64 = 3.0;
const LOWEST_BAND_HZ: f64 = 31.25;
/// Room for the ringing of those bands after the last arrival.
const RINGING_S: f64 = 0.02;
/// Each further channel counts for this share of the first one's steps, which is nearer to its time.
const FURTHER_CHANNEL_SHARE: f64 = 0.2;

/// Lengths are in metres, from one corner.
pub struct Shoebox<'a> {
    pub size: [f64; 3],
    pub source: Transducer<'a>,
    pub listener: Transducer<'a>,
    /// The walls at x = 0, at the far x, at y = 0 and at the far y, then the floor and the ceiling.
    pub walls: [Absorption<'a>; 6],
    pub order: usize,
    pub air: Option<Air>,
    /// The response has a channel for each spherical harmonic up to this order. At 0 it has one.
    pub ambisonic_order: usize,
    pub rate_hz: f64,
}

impl Shoebox<'_> {
    /// No arrival is later than this.
    pub fn longest_s(&self) -> f64 {
        (self.order as f64 * self.size.into_iter().fold(0.0, f64::max)
            + self.size.iter().sum::<f64>())
            / SPEED_OF_SOUND_M_PER_S
            + RINGING_S
    }

    /// What [`Self::response`] counts towards the limit on work. It is several times the nanoseconds
    /// that it takes, but it decides where a default order is cut, so it is part of a patch's sound.
    pub fn steps(&self) -> f64 {
        let images = 4.0 / 3.0 * (self.order as f64 + 0.5).powi(3);
        let first = (self.bands().len() + 3) as f64
            * (36.0 * images + 30.0 * self.longest_s() * self.rate_hz);
        first * (1.0 + FURTHER_CHANNEL_SHARE * (self.channels() - 1) as f64)
    }

    pub fn channels(&self) -> usize {
        (self.ambisonic_order + 1).pow(2)
    }

    /// For each order up to `max_order`, the share of the reflections' energy that comes from higher
    /// ones, in the octave from 125 Hz to 4 kHz where that is largest. It ends under `enough`.
    pub fn shares_beyond(&self, max_order: usize, enough: f64) -> Vec<f64> {
        let octaves = (0..6).map(|octave| self.losses(125.0 * f64::from(1 << octave)));
        let mut octaves = Vec::from_iter(octaves.map(|own| Losses { patterns: [1.0; 2], ..own }));
        octaves.dedup();
        // For each octave, the energy of all orders so far, and of the last.
        let (mut sums, mut shares) = (vec![(0.0, 0.0); octaves.len()], vec![1.0]);
        for order in 1..=max_order {
            let share = |(losses, (total, last)): (&Losses, &mut (f64, f64))| {
                let energy = self.energy_of_order(order, losses);
                // The orders to come are taken to fall as the last did.
                let ratio = energy / std::mem::replace(last, energy);
                *total += energy;
                match ratio {
                    _ if energy == 0.0 => 0.0,
                    ..1.0 => 1.0 / (1.0 + *total * (1.0 - ratio) / (energy * ratio)),
                    _ => 1.0,
                }
            };
            shares.push(octaves.iter().zip(&mut sums).map(share).fold(0.0, f64::max));
            if shares[order] < enough {
                break;
            }
        }
        shares
    }

    /// Roughly, since it takes the source and the listener to be in the middle of the room.
    fn energy_of_order(&self, order: usize, &Losses { walls, air, .. }: &Losses) -> f64 {
        // The energy that is left after so many bounces along an axis, going either way first.
        let along = |axis: usize| {
            let (near, far) = (walls[2 * axis].powi(2), walls[2 * axis + 1].powi(2));
            let left = |count: i32| match count {
                0 => 1.0,
                _ => (near * far).powi(count / 2) * if count % 2 == 1 { near + far } else { 2.0 },
            };
            (0..=order as i32).map(left).collect::<Vec<_>>()
        };
        let (axes, mut energy) = ([0, 1, 2].map(along), 0.0);
        for counts in (0..=order).flat_map(|x| (0..=order - x).map(move |y| [x, y, order - x - y]))
        {
            let squared: f64 =
                (0..3).map(|axis| (counts[axis] as f64 * self.size[axis]).powi(2)).sum();
            let left: f64 = (0..3).map(|axis| axes[axis][counts[axis]]).product();
            energy +=
                left / squared * if air == 0.0 { 1.0 } else { (-2.0 * air * squared.sqrt()).exp() };
        }
        energy
    }

    /// Each channel's response from the moment of emission, and a function that finds the direction
    /// of each sample of the first.
    pub fn response(&self) -> (Vec<Vec<f32>>, impl FnOnce() -> Vec<Direction> + Send + use<>) {
        let places = [self.size, self.source.place, self.listener.place];
        let lattice = Lattice::new(places, self.order, self.rate_hz);
        let (centres, losses): (Vec<f64>, Vec<Losses>) =
            self.bands().into_iter().map(|(hertz, losses)| (hertz / self.rate_hz, losses)).unzip();
        let ringing = if losses.len() > 1 { RINGING_S * self.rate_hz } else { 0.0 };
        let frames = (lattice.samples(lattice.longest_distance()) + ringing) as usize + REACH + 2;
        let facings = [self.source.facing, self.listener.facing];
        let has_pattern = losses.iter().any(|own| own.patterns != [1.0; 2]);
        let channel = |harmonic: usize| match has_pattern || harmonic > 0 {
            true => {
                let directivity = Directivity::new(&lattice, facings, harmonic);
                summed(&lattice, &centres, &losses, &directivity, frames)
            }
            false => summed(&lattice, &centres, &losses, &Omnidirectional, frames),
        };
        let channels = (0..self.channels()).map(channel).collect();
        let middle = losses[losses.len() / 2];
        (channels, move || match has_pattern {
            true => {
                let directivity = Directivity::new(&lattice, facings, 0);
                trains::directions(&lattice, &middle, &directivity, facings[1], frames)
            }
            false => trains::directions(&lattice, &middle, &Omnidirectional, facings[1], frames),
        })
    }

    fn losses(&self, hertz: f64) -> Losses {
        Losses {
            walls: self.walls.map(|wall| (1.0 - wall(hertz)).max(0.0).sqrt()),
            air: self.air.map_or(0.0, |air| air.loss_db_per_m(hertz) * LN_10 / 20.0),
            patterns: [&self.source, &self.listener].map(|own| (own.pattern)(hertz)),
        }
    }

    /// The frequencies between which the losses change.
    fn bands(&self) -> Vec<(f64, Losses)> {
        let centres =
            (0..).map(|step| LOWEST_BAND_HZ * (f64::from(step) / BANDS_PER_OCTAVE).exp2());
        let all: Vec<_> = centres
            .take_while(|hertz| *hertz < 0.6 * self.rate_hz)
            .map(|hertz| (hertz, self.losses(hertz)))
            .collect();
        let differs =
            |one: usize, other: usize| all.get(other).is_some_and(|other| other.1 != all[one].1);
        let needed: Vec<_> = (0..all.len())
            .filter(|&band| differs(band, band.wrapping_sub(1)) || differs(band, band + 1))
            .map(|band| all[band])
            .collect();
        if needed.is_empty() { vec![all[0]] } else { needed }
    }
}

/// One channel, from the losses at these `centres`.
fn summed(
    lattice: &Lattice,
    centres: &[f64],
    losses: &[Losses],
    weighting: &impl Weighting,
    frames: usize,
) -> Vec<f32> {
    match losses {
        [only] => trains::flat(lattice, only, weighting, frames),
        _ => BandMerger::cached(centres, frames)
            .merge(frames, |signals| trains::in_bands(lattice, losses, weighting, signals)),
    }
}
