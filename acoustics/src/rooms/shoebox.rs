//! The image-source method for a rectangular room.

use std::f64::consts::LN_10;

use super::air::Air;
use super::{Absorption, Direction, SPEED_OF_SOUND_M_PER_S};
use crate::bandsplit::Bands;
use crate::fir::{SincTable, fractional_sinc};

/// An arrival's sinc has this many taps on each side, and is flat to 0.8 of Nyquist.
const REACH: usize = 16;
/// Losses that depend on frequency are exact this often, and joined by straight lines.
const BANDS_PER_OCTAVE: f64 = 3.0;
const LOWEST_BAND_HZ: f64 = 31.25;
/// Room for the ringing of those bands after the last arrival.
const RINGING_S: f64 = 0.02;

/// Lengths are in metres, from one corner.
pub struct Shoebox<'a> {
    pub size: [f64; 3],
    pub source: [f64; 3],
    pub listener: [f64; 3],
    /// The walls at x = 0, at the far x, at y = 0 and at the far y, then the floor and the ceiling.
    pub walls: [Absorption<'a>; 6],
    pub order: usize,
    pub air: Option<Air>,
    /// How far the listener is turned from +x to the left.
    pub facing_deg: f64,
    pub rate_hz: f64,
}

struct Image {
    offset: [f64; 3],
    distance: f64,
    bounces: [u16; 6],
}

/// The gain of each wall, and the air's loss in nepers per metre, at one frequency.
#[derive(Clone, Copy, PartialEq)]
struct Losses([f64; 6], f64);

impl Shoebox<'_> {
    /// No arrival is later than this.
    pub fn longest_s(&self) -> f64 {
        (self.order as f64 * self.size.into_iter().fold(0.0, f64::max)
            + self.size.iter().sum::<f64>())
            / SPEED_OF_SOUND_M_PER_S
            + RINGING_S
    }

    /// Roughly the nanoseconds that [`Self::response`] takes.
    pub fn steps(&self) -> f64 {
        let images = 4.0 / 3.0 * (self.order as f64 + 0.5).powi(3);
        (self.bands().len() + 3) as f64 * (36.0 * images + 30.0 * self.longest_s() * self.rate_hz)
    }

    /// For each order up to `max_order`, the share of the reflections' energy that comes from higher
    /// ones, in the octave from 125 Hz to 4 kHz where that is largest. It ends under `enough`.
    pub fn shares_beyond(&self, max_order: usize, enough: f64) -> Vec<f64> {
        let mut octaves: Vec<_> =
            (0..6).map(|octave| self.losses(125.0 * f64::from(1 << octave))).collect();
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
    fn energy_of_order(&self, order: usize, &Losses(walls, air): &Losses) -> f64 {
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

    /// The response from the moment of emission, and the direction of each sample.
    pub fn response(&self) -> (Vec<f64>, Vec<Direction>) {
        let (images, bands, table) = (self.images(), self.bands(), SincTable::new(REACH));
        let ringing = if bands.len() > 1 { RINGING_S * self.rate_hz } else { 0.0 };
        let frames = (images.iter().map(|image| self.arrival(image)).fold(0.0, f64::max) + ringing)
            as usize
            + REACH
            + 2;
        let train = |losses: &Losses| {
            let (mut samples, gain) = (vec![0.0; frames], self.gain(losses));
            images.iter().for_each(|image| {
                self.place(image, gain(image), &table, &mut samples, |sum, sample| *sum += sample)
            });
            samples
        };
        let samples = match &bands[..] {
            [(_, only)] => train(only),
            _ => {
                let centres: Vec<f64> =
                    bands.iter().map(|(hertz, _)| hertz / self.rate_hz).collect();
                Bands::new(&centres, frames)
                    .merge(bands.iter().map(|(_, losses)| train(losses)), frames)
            }
        };
        (samples, self.directions(&images, &bands[bands.len() / 2].1, &table, frames))
    }

    /// Image i along an axis has bounced |i| times between that axis's two walls.
    fn images(&self) -> Vec<Image> {
        let along = |axis: usize, index: i32| {
            let (size, source) = (self.size[axis], self.source[axis]);
            let place =
                f64::from(index) * size + if index % 2 == 0 { source } else { size - source };
            let (first, second) =
                (index.unsigned_abs().div_ceil(2) as u16, index.unsigned_abs() as u16 / 2);
            (place - self.listener[axis], if index < 0 { [first, second] } else { [second, first] })
        };
        let (order, mut images) = (self.order as i32, Vec::new());
        for x in -order..=order {
            for y in x.abs() - order..=order - x.abs() {
                let left = order - x.abs() - y.abs();
                images.extend((-left..=left).map(|z| {
                    let axes = [along(0, x), along(1, y), along(2, z)];
                    let offset = axes.map(|axis| axis.0);
                    let distance = offset.iter().map(|part| part * part).sum::<f64>().sqrt();
                    Image {
                        offset,
                        distance,
                        bounces: std::array::from_fn(|wall| axes[wall / 2].1[wall % 2]),
                    }
                }));
            }
        }
        images
    }

    fn losses(&self, hertz: f64) -> Losses {
        Losses(
            self.walls.map(|wall| (1.0 - wall(hertz)).max(0.0).sqrt()),
            self.air.map_or(0.0, |air| air.loss_db_per_m(hertz) * LN_10 / 20.0),
        )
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

    fn gain(&self, &Losses(walls, air): &Losses) -> impl Fn(&Image) -> f64 + use<> {
        let powers = walls
            .map(|gain| (0..=self.order as i32).map(|count| gain.powi(count)).collect::<Vec<_>>());
        move |image| {
            let reflected: f64 = powers
                .iter()
                .zip(image.bounces)
                .map(|(powers, count)| powers[usize::from(count)])
                .product();
            reflected / image.distance
                * if air == 0.0 { 1.0 } else { (-air * image.distance).exp() }
        }
    }

    fn arrival(&self, image: &Image) -> f64 {
        image.distance / SPEED_OF_SOUND_M_PER_S * self.rate_hz
    }

    /// Calls `add` with the place in `frames` and the value of each sample of an arrival. A very
    /// early one gets a shorter sinc.
    #[inline]
    fn place<T>(
        &self,
        image: &Image,
        gain: f64,
        table: &SincTable,
        frames: &mut [T],
        add: impl Fn(&mut T, f64),
    ) {
        let (whole, fraction) = (self.arrival(image) as usize, self.arrival(image).fract());
        let add = |(frame, tap): (&mut T, f64)| add(frame, gain * tap);
        match (whole + 1).checked_sub(REACH) {
            Some(first) => frames[first..].iter_mut().zip(table.taps(fraction)).for_each(add),
            None => frames
                .iter_mut()
                .zip(fractional_sinc(whole + 1, fraction, 0.8 * whole as f64))
                .for_each(add),
        }
    }

    /// That of the arrival that is loudest in a sample, or else that of the sample before.
    fn directions(
        &self,
        images: &[Image],
        losses: &Losses,
        table: &SincTable,
        frames: usize,
    ) -> Vec<Direction> {
        let (mut loudest, gain) = (vec![(0.0, None); frames], self.gain(losses));
        for (index, image) in images.iter().enumerate() {
            self.place(image, gain(image), table, &mut loudest, |most, sample| {
                if sample.abs() > most.0 {
                    *most = (sample.abs(), Some(index));
                }
            });
        }
        let (sine, cosine) = self.facing_deg.to_radians().sin_cos();
        // The images are symmetric about the source itself.
        let mut latest = images.len() / 2;
        let direction = |(_, image): (f64, Option<usize>)| {
            latest = image.unwrap_or(latest);
            let [x, y, z] = images[latest].offset;
            [cosine * x + sine * y, cosine * y - sine * x, z]
                .map(|part| (part / images[latest].distance) as f32)
        };
        loudest.into_iter().map(direction).collect()
    }
}
