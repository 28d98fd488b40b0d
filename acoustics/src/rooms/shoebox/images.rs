//! The image sources of a rectangular room. They lie on a lattice, so only its axes are stored.

use super::sincs::Placement;
use crate::rooms::SPEED_OF_SOUND_M_PER_S;

pub struct Lattice {
    pub order: usize,
    /// Image i along an axis is at i + `order`, and has bounced |i| times between its two walls.
    pub axes: [Vec<AxisImage>; 3],
    rate_hz: f64,
}

#[derive(Clone, Copy)]
pub struct AxisImage {
    /// From the listener, in metres.
    pub offset: f64,
    /// Off the wall at zero, and off the far one.
    pub bounces: [usize; 2],
}

/// The images that differ only in z.
pub struct Column<'a> {
    /// The first one's place on each axis.
    pub start: [usize; 3],
    pub images: &'a [Image],
}

#[derive(Clone, Copy, Default)]
pub struct Image {
    pub distance: f64,
    pub placement: Placement,
}

impl Lattice {
    pub fn new([size, source, listener]: [[f64; 3]; 3], order: usize, rate_hz: f64) -> Self {
        let along = |axis: usize, index: isize| {
            let (size, source) = (size[axis], source[axis]);
            let place = index as f64 * size + if index % 2 == 0 { source } else { size - source };
            let (first, second) = (index.unsigned_abs().div_ceil(2), index.unsigned_abs() / 2);
            let bounces = if index < 0 { [first, second] } else { [second, first] };
            AxisImage { offset: place - listener[axis], bounces }
        };
        let indices = -(order as isize)..=order as isize;
        let axes = [0, 1, 2].map(|axis| indices.clone().map(|index| along(axis, index)).collect());
        Self { order, axes, rate_hz }
    }

    pub fn offset(&self, place: [usize; 3]) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.axes[axis][place[axis]].offset)
    }

    /// The samples that sound takes for `distance`.
    #[inline(always)]
    pub fn samples(&self, distance: f64) -> f64 {
        distance / SPEED_OF_SOUND_M_PER_S * self.rate_hz
    }

    /// Distance is convex along a column, so one of its ends is the farthest.
    pub fn longest_distance(&self) -> f64 {
        let ends = self.columns().flat_map(|(x, y, ends)| ends.map(|z| self.offset([x, y, z])));
        ends.map(length).fold(0.0, f64::max)
    }

    /// A whole column is placed before it is visited, so that its square roots and divisions overlap.
    #[inline(always)]
    pub fn for_each_column(&self, mut visit: impl FnMut(Column<'_>)) {
        let mut images = vec![Image::default(); 2 * self.order + 1];
        for (x, y, [low, high]) in self.columns() {
            let (across, zs) =
                ([self.axes[0][x].offset, self.axes[1][y].offset], &self.axes[2][low..=high]);
            for (image, z) in images.iter_mut().zip(zs) {
                let distance = length([across[0], across[1], z.offset]);
                *image = Image { distance, placement: Placement::new(self.samples(distance)) };
            }
            visit(Column { start: [x, y, low], images: &images[..zs.len()] });
        }
    }

    /// Each x and y, with the first and the last z.
    fn columns(&self) -> impl Iterator<Item = (usize, usize, [usize; 2])> {
        let order = self.order;
        let ends = move |used: usize| [used, 2 * order - used];
        (0..=2 * order).flat_map(move |x| {
            let [low, high] = ends(x.abs_diff(order));
            (low..=high).map(move |y| (x, y, ends(low + y.abs_diff(order))))
        })
    }
}

#[inline(always)]
pub fn length([x, y, z]: [f64; 3]) -> f64 {
    (x * x + y * y + z * z).sqrt()
}
