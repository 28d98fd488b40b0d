//! Adds up the arrivals of all images: at one frequency, or in eight bands at once.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x8, f64x4};

use super::band_merge::{BANDS, BandFrame, BandSignals};
use super::directivity::{Incidence, Orientation, Weighting};
use super::images::{Column, Lattice, length};
use super::sincs::{Placement, Sincs, TAPS};
use crate::rooms::Direction;

/// The air's loss is tabulated this many samples apart, and a parabola goes on from there.
const AIR_STEP_SAMPLES: usize = 16;
/// A smaller gain is taken as zero, since denormal numbers are slow.
const MIN_GAIN: f32 = 1e-24;

/// What weakens an arrival at one frequency.
#[derive(Clone, Copy, PartialEq)]
pub struct Losses {
    /// The gain of each.
    pub walls: [f64; 6],
    /// In nepers per metre.
    pub air: f64,
    /// The omnidirectional share of the source's polar pattern, and of the listener's.
    pub patterns: [f64; 2],
}

impl Losses {
    /// For each image along each axis, what is left after its bounces off either wall.
    fn along(&self, lattice: &Lattice) -> [Vec<[f64; 2]>; 3] {
        let left = |axis: usize, bounces: [usize; 2]| {
            [0, 1].map(|side| self.walls[2 * axis + side].powi(bounces[side] as i32))
        };
        [0, 1, 2].map(|axis| lattice.axes[axis].iter().map(|own| left(axis, own.bounces)).collect())
    }

    /// Calls `visit` with each image's place on the lattice, its gain, and where it arrives.
    #[inline(always)]
    fn for_each_arrival<W: Weighting>(
        &self,
        lattice: &Lattice,
        weighting: &W,
        mut visit: impl FnMut([usize; 3], f64, &Placement),
    ) {
        let (walls, air) = (self.along(lattice), self.air);
        lattice.for_each_column(
            #[inline(always)]
            |Column { start: [x, y, low], images }| {
                let across = walls[0][x][0] * walls[0][x][1] * walls[1][y][0] * walls[1][y][1];
                for (z, (image, [floor, ceiling])) in
                    (low..).zip(images.iter().zip(&walls[2][low..]))
                {
                    let through_air = if air == 0.0 { 1.0 } else { (-air * image.distance).exp() };
                    let mut gain = across * floor * ceiling / image.distance * through_air;
                    if W::IS_DIRECTIONAL {
                        gain *= weighting.incidence([x, y, z], image.distance).gain(self.patterns);
                    }
                    visit([x, y, z], gain, &image.placement);
                }
            },
        );
    }
}

/// The response of a room that has these losses at all frequencies.
pub fn flat(
    lattice: &Lattice,
    losses: &Losses,
    weighting: &impl Weighting,
    frames: usize,
) -> Vec<f32> {
    let (sincs, mut samples) = (Sincs::shared(), vec![0.0; frames + TAPS]);
    dispatch!(Level::new(), simd => losses.for_each_arrival(lattice, weighting, #[inline(always)] |_, gain, at| {
        let own = samples[at.first()..][..TAPS].as_chunks_mut().0;
        sincs.for_doubles(simd, at, #[inline(always)] |index, taps| {
            (f64x4::load_array_ref(simd, &own[index]) + taps * gain).store_array(&mut own[index]);
        });
    }));
    samples[..frames].iter().map(|&sample| sample as f32).collect()
}

/// Adds the same to each train for up to eight bands, each in its lane.
pub fn in_bands<W: Weighting>(
    lattice: &Lattice,
    losses: &[Losses],
    weighting: &W,
    trains: &mut [BandSignals<'_>],
) {
    let gains = |own: &BandSignals<'_>| {
        BandGains::new(lattice, &losses[own.bands.clone()], own.frames.len())
    };
    let (gains, sincs): (Vec<_>, _) = (trains.iter().map(gains).collect(), Sincs::shared());
    let mut taps = vec![[0.0; TAPS]; lattice.axes[2].len()];
    let mut levels = vec![BandFrame::default(); taps.len()];
    let mut incidences = vec![Incidence::AHEAD; taps.len()];
    dispatch!(Level::new(), simd => lattice.for_each_column(#[inline(always)] |column| {
        let Column { start: [x, y, low], images } = column;
        for (taps, image) in taps.iter_mut().zip(images) {
            sincs.singles(simd, &image.placement, taps);
        }
        if W::IS_DIRECTIONAL {
            for (z, (incidence, image)) in (low..).zip(incidences.iter_mut().zip(images)) {
                *incidence = weighting.incidence([x, y, z], image.distance);
            }
        }
        for (train, gains) in trains.iter_mut().zip(&gains) {
            let across = gains.walls[0][x].load(simd) * gains.walls[1][y].load(simd);
            for (level, (image, along)) in levels.iter_mut().zip(images.iter().zip(&gains.walls[2][low..])) {
                gains.after(simd, image.distance, across * along.load(simd)).store_array(&mut level.0);
            }
            if W::IS_DIRECTIONAL {
                for (level, incidence) in levels.iter_mut().zip(&incidences[..images.len()]) {
                    (level.load(simd) * gains.directed(simd, incidence)).store_array(&mut level.0);
                }
            }
            for (image, (level, taps)) in images.iter().zip(levels.iter().zip(&taps)) {
                let (level, frames) = (level.load(simd), &mut train.frames[image.placement.first()..]);
                for (frame, &tap) in frames[..TAPS].iter_mut().zip(taps) {
                    level.mul_add(tap, frame.load(simd)).store_array(&mut frame.0);
                }
            }
        }
    }));
}

/// The losses of a band in each lane, as tables.
struct BandGains {
    /// For each image along each axis.
    walls: [Vec<BandFrame>; 3],
    /// The air's gain at each of its steps, and its loss over one.
    air: Vec<BandFrame>,
    nepers: BandFrame,
    steps_per_m: f64,
    patterns: [BandFrame; 2],
}

impl BandGains {
    fn new(lattice: &Lattice, bands: &[Losses], frames: usize) -> Self {
        let mut walls = [0, 1, 2].map(|axis| vec![BandFrame::default(); lattice.axes[axis].len()]);
        let (steps_per_m, mut nepers) =
            (lattice.samples(1.0) / AIR_STEP_SAMPLES as f64, [0.0; BANDS]);
        for (lane, losses) in bands.iter().enumerate() {
            for (frame, [near, far]) in
                walls.iter_mut().flatten().zip(losses.along(lattice).concat())
            {
                frame.0[lane] = (near * far) as f32;
            }
            nepers[lane] = losses.air / steps_per_m;
        }
        let step = nepers.map(|nepers| (-nepers).exp());
        let next =
            |gains: &[f64; BANDS]| Some(std::array::from_fn(|lane| gains[lane] * step[lane]));
        let air = std::iter::successors(Some([1.0; BANDS]), next).map(BandFrame::of);
        let air = air.take(frames / AIR_STEP_SAMPLES + 1).collect();
        let share = |end: usize, lane: usize| bands.get(lane).map_or(1.0, |own| own.patterns[end]);
        let patterns =
            [0, 1].map(|end| BandFrame::of(std::array::from_fn(|lane| share(end, lane))));
        Self { walls, air, nepers: BandFrame::of(nepers), steps_per_m, patterns }
    }

    /// As [`Incidence::gain`].
    #[inline(always)]
    fn directed<S: Simd>(&self, simd: S, incidence: &Incidence) -> f32x8<S> {
        let [leaving, arriving] = [incidence.cosines[0] as f32, incidence.cosines[1] as f32];
        let source = self.patterns[0].load(simd).mul_add(1.0 - leaving, leaving);
        let listener = self.patterns[1].load(simd).mul_add(1.0 - arriving, arriving);
        source * listener * incidence.harmonic as f32
    }

    /// What `distance` leaves of the gain that the walls have left.
    #[inline(always)]
    fn after<S: Simd>(&self, simd: S, distance: f64, reflected: f32x8<S>) -> f32x8<S> {
        let steps = distance * self.steps_per_m;
        let nearest = (steps + 0.5) as u32;
        let rest = self.nepers.load(simd) * (steps - f64::from(nearest)) as f32;
        let air =
            self.air[nearest as usize].load(simd) * rest.mul_add(0.5, -1.0).mul_add(rest, 1.0);
        let gain = reflected * (distance as f32).recip() * air;
        gain.simd_lt(MIN_GAIN).select(f32x8::splat(simd, 0.0), gain)
    }
}

/// For each frame, that of the arrival that is loudest in it, or else that of the frame before.
pub fn directions(
    lattice: &Lattice,
    losses: &Losses,
    weighting: &impl Weighting,
    facing: Orientation,
    frames: usize,
) -> Vec<Direction> {
    // A place on the lattice is kept as a number from 1, so that it shares the vectors of the levels.
    let (side, sincs) = (lattice.axes[0].len(), Sincs::shared());
    let (mut peaks, mut loudest) = (vec![0.0; frames + TAPS], vec![0.0; frames + TAPS]);
    dispatch!(Level::new(), simd => losses.for_each_arrival(lattice, weighting, #[inline(always)] |[x, y, z], gain, at| {
        let place = f64x4::splat(simd, f64::from(((x * side + y) * side + z + 1) as u32));
        let peaks = peaks[at.first()..][..TAPS].as_chunks_mut().0;
        let loudest = loudest[at.first()..][..TAPS].as_chunks_mut().0;
        sincs.for_doubles(simd, at, #[inline(always)] |index, taps| {
            let (level, peak) = ((taps * gain).abs(), f64x4::load_array_ref(simd, &peaks[index]));
            let earlier = f64x4::load_array_ref(simd, &loudest[index]);
            // The numbers only rise. Selecting `earlier` would be a masked store, which is slow.
            let own = level.simd_gt(peak).select(place, f64x4::splat(simd, 0.0));
            own.max(earlier).store_array(&mut loudest[index]);
            level.max(peak).store_array(&mut peaks[index]);
        });
    }));
    let direction = |place: [usize; 3]| {
        let offset = lattice.offset(place);
        facing.seen(offset).map(|part| (part / length(offset)) as f32)
    };
    let mut latest = (0.0, direction([lattice.order; 3]));
    let of_frame = |&number: &f64| {
        if number > 0.0 && number != latest.0 {
            latest = (
                number,
                direction([side * side, side, 1].map(|unit| (number as usize - 1) / unit % side)),
            );
        }
        latest.1
    };
    loudest[..frames].iter().map(of_frame).collect()
}
