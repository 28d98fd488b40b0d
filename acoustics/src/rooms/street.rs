//! A city street, after Svolos, "Simulating the Reverberation of Cities".
//!
//! Sound zigzags between two rows of buildings, and is lost if a bounce falls in a side street.

use super::{Absorption, SPEED_OF_SOUND_M_PER_S};
use crate::bandsplit::Bands;
use crate::iir::{self, Analog};
use crate::random::Random;
use crate::statistics::mean;

pub const MATERIAL_BANDS_HZ: [f64; 6] = [125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0];
/// The paper's two glasses and its stand-in for air. The second glass is half of the first, so the
/// 0.1 that it prints for 4 kHz is taken to be 0.01.
pub const MATERIALS: [[f64; 6]; 3] = [
    [0.18, 0.06, 0.04, 0.03, 0.02, 0.02],
    [0.09, 0.03, 0.02, 0.015, 0.01, 0.01],
    [0.4, 0.1, 0.05, 0.1, 0.25, 0.5],
];
/// A bounce this near a corner, as a share of the distance, is on it.
const CORNER: f64 = 1e-10;
/// With no side street the paths end here, if each bounce takes the usual least loss.
const QUIETEST_DB: f64 = -70.0;
const MIN_LOSS_DB: f64 = 0.16;
pub const MAX_IMAGES: f64 = 20_000.0;
const RINGING_S: f64 = 0.15;

/// Lengths are in metres.
#[derive(Clone, Copy, Debug)]
pub struct Street {
    pub building: f64,
    pub width: f64,
    /// The side streets between the source and the listener.
    pub blocks: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub seconds: f64,
    pub gain: f64,
    pub bounces: usize,
}

/// What makes a street more than geometry.
pub struct Texture<'a> {
    pub materials: &'a [Absorption<'a>],
    /// The share by which a bounce's absorption, and its frequencies, may stray.
    pub jitter: f64,
    pub copies: usize,
    pub scatter_s: f64,
    pub low_hz: f64,
    pub high_hz: f64,
}

impl Street {
    pub fn distance(&self) -> f64 {
        self.building + self.blocks as f64 * (self.building + self.width)
    }

    /// Beyond this image, bounces are too close to step over a side street.
    pub fn last_image(&self) -> f64 {
        if self.blocks == 0 {
            -QUIETEST_DB / MIN_LOSS_DB
        } else {
            self.distance() / self.width + 1.0
        }
    }

    /// The valid paths, the direct one first.
    pub fn paths(&self) -> Vec<Route> {
        let (distance, period) = (self.distance(), self.building + self.width);
        let hits_wall = |place: f64| {
            (place + CORNER * distance) % period <= self.building + 2.0 * CORNER * distance
        };
        let is_valid = |&bounces: &usize| {
            (0..bounces).all(|bounce| hits_wall((bounce as f64 + 0.5) * distance / bounces as f64))
        };
        let path = |bounces: usize| {
            let length = distance.hypot(bounces as f64 * self.width);
            Route { seconds: length / SPEED_OF_SOUND_M_PER_S, gain: distance / length, bounces }
        };
        let is_heard = |path: &Route| {
            self.blocks > 0
                || 20.0 * path.gain.log10() - MIN_LOSS_DB * path.bounces as f64 > QUIETEST_DB
        };
        (0..=self.last_image() as usize).filter(is_valid).map(path).take_while(is_heard).collect()
    }
}

/// One pulse for each path, at its nearest sample. Time zero is `start_s` after the emission.
pub fn pulses(paths: &[Route], start_s: f64, rate_hz: f64) -> Vec<f64> {
    let frame = |path: &Route| ((path.seconds - start_s) * rate_hz).round() as usize;
    let mut samples = vec![0.0; paths.last().map_or(0, frame) + 1];
    paths.iter().for_each(|path| samples[frame(path)] += path.gain);
    samples
}

impl Texture<'_> {
    /// One draw of the response. Time zero is `start_s` after the emission.
    pub fn draw(
        &self,
        paths: &[Route],
        start_s: f64,
        rate_hz: f64,
        mut random: Random,
    ) -> Vec<f64> {
        let first = ((paths[0].seconds - start_s) * rate_hz).round();
        let mut arrivals: Vec<(usize, [f64; 6])> = Vec::new();
        for path in paths {
            let gains = self.losses(path.bounces, &mut random).map(|loss| loss * path.gain);
            let frame = |delay_s: f64| {
                (((path.seconds + delay_s - start_s) * rate_hz).round() - first) as usize
            };
            arrivals.push((frame(0.0), gains));
            for _ in 0..self.copies {
                // Later copies are likelier, as longer detours are more numerous.
                let delay_s = self.scatter_s * random.uniform().sqrt();
                let gain = random.sign() * (0.5 + 0.5 * random.uniform());
                arrivals.push((frame(delay_s), gains.map(|band| band * gain)));
            }
        }
        let loudness = |gains: &[f64; 6]| 20.0 * mean(&gains.map(f64::abs)).log10();
        arrivals.retain(|(_, gains)| loudness(gains) > QUIETEST_DB - 30.0);
        let frames = arrivals.iter().map(|arrival| arrival.0).max().unwrap_or(0)
            + (RINGING_S * rate_hz) as usize;
        let train = |band: usize| {
            let mut samples = vec![0.0; frames];
            arrivals.iter().for_each(|(frame, gains)| samples[*frame] += gains[band]);
            samples
        };
        let coloured = Bands::new(&MATERIAL_BANDS_HZ.map(|hertz| hertz / rate_hz), frames)
            .merge((0..MATERIAL_BANDS_HZ.len()).map(train), frames);
        let butterworth = Analog::butterworth(2)[0];
        let limits = [(butterworth.mirrored(), self.low_hz), (butterworth, self.high_hz)]
            .into_iter()
            .filter(|limit| limit.1 > 0.0 && limit.1 < rate_hz / 2.0);
        let sections: Vec<_> =
            limits.map(|(prototype, hertz)| prototype.bilinear(hertz / rate_hz)).collect();
        [vec![0.0; first as usize], iir::filter(&sections, &coloured)].concat()
    }

    /// The gain in each band after a filter for each bounce.
    fn losses(&self, bounces: usize, random: &mut Random) -> [f64; 6] {
        let mut powers = [1.0; 6];
        for _ in 0..bounces {
            let material = self.materials[(random.bits() % self.materials.len() as u64) as usize];
            let mut stray = || 1.0 + self.jitter * (2.0 * random.uniform() - 1.0);
            let shift = stray();
            for (power, hertz) in powers.iter_mut().zip(MATERIAL_BANDS_HZ) {
                *power *= (1.0 - material(hertz * shift) * stray()).max(0.0);
            }
        }
        powers.map(f64::sqrt)
    }
}
