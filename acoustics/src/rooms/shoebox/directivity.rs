//! How the directions in which an arrival leaves the source and meets the listener weight it.

use super::images::Lattice;

pub const MAX_AMBISONIC_ORDER: usize = 3;

/// A source or a listener.
pub struct Transducer<'a> {
    pub place: [f64; 3],
    pub facing: Orientation,
    /// At each frequency in hertz, the share p in its gain p + (1 − p) cos θ.
    pub pattern: &'a dyn Fn(f64) -> f64,
}

/// Turned from +x to the left, and then tilted up.
#[derive(Clone, Copy)]
pub struct Orientation {
    /// The sine and the cosine of each.
    azimuth: (f64, f64),
    elevation: (f64, f64),
}

impl Orientation {
    pub fn new(azimuth_deg: f64, elevation_deg: f64) -> Self {
        let [azimuth, elevation] =
            [azimuth_deg, elevation_deg].map(|own| own.to_radians().sin_cos());
        Self { azimuth, elevation }
    }

    /// How far a vector of the room points ahead, to the left and up.
    pub(super) fn seen(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let ((sine, cosine), (rise, run)) = (self.azimuth, self.elevation);
        let (level, left) = (cosine * x + sine * y, cosine * y - sine * x);
        [run * level + rise * z, left, run * z - rise * level]
    }
}

/// The directions of one arrival.
#[derive(Clone, Copy)]
pub struct Incidence {
    /// Of its angle to the source's axis, and to the listener's.
    pub cosines: [f64; 2],
    /// The value of the channel's spherical harmonic.
    pub harmonic: f64,
}

impl Incidence {
    pub const AHEAD: Self = Self { cosines: [1.0; 2], harmonic: 1.0 };

    /// Between two polar patterns.
    #[inline(always)]
    pub fn gain(self, [source, listener]: [f64; 2]) -> f64 {
        let [leaving, arriving] = self.cosines;
        (leaving + source * (1.0 - leaving))
            * (arriving + listener * (1.0 - arriving))
            * self.harmonic
    }
}

/// It is a type, so that a room with no directivity is compiled without it.
pub trait Weighting {
    const IS_DIRECTIONAL: bool;

    /// Of the image at this place on the lattice.
    fn incidence(&self, place: [usize; 3], distance: f64) -> Incidence;
}

pub struct Omnidirectional;

impl Weighting for Omnidirectional {
    const IS_DIRECTIONAL: bool = false;

    fn incidence(&self, _: [usize; 3], _: f64) -> Incidence {
        Incidence::AHEAD
    }
}

pub struct Directivity {
    /// What each image's offset along each axis adds to its path: ahead of the listener, to the left
    /// and up, and along the source's axis.
    axes: [Vec<[f64; 4]>; 3],
    /// Its ambisonic channel number.
    harmonic: usize,
}

impl Directivity {
    pub fn new(lattice: &Lattice, [source, listener]: [Orientation; 2], harmonic: usize) -> Self {
        let along = |axis: usize| {
            let images = lattice.axes[axis].iter().map(|image| {
                let offset =
                    std::array::from_fn(|own| if own == axis { image.offset } else { 0.0 });
                let [ahead, left, up] = listener.seen(offset);
                // Sound travels against the offset, and each bounce has mirrored the source.
                let is_mirrored = (image.bounces[0] + image.bounces[1]) % 2 == 1;
                [ahead, left, up, source.seen(offset)[0] * if is_mirrored { 1.0 } else { -1.0 }]
            });
            images.collect()
        };
        Self { axes: [0, 1, 2].map(along), harmonic }
    }
}

impl Weighting for Directivity {
    const IS_DIRECTIONAL: bool = true;

    #[inline(always)]
    fn incidence(&self, [x, y, z]: [usize; 3], distance: f64) -> Incidence {
        let (x, y, z, scale) =
            (self.axes[0][x], self.axes[1][y], self.axes[2][z], distance.recip());
        let [ahead, left, up, leaving] = std::array::from_fn(|n| (x[n] + y[n] + z[n]) * scale);
        Incidence {
            cosines: [leaving, ahead],
            harmonic: harmonic(self.harmonic, [ahead, left, up]),
        }
    }
}

/// One of [`crate::rooms::harmonics::harmonics`] up to order 3, as a polynomial in a unit vector.
#[inline(always)]
fn harmonic(channel: usize, [x, y, z]: [f64; 3]) -> f64 {
    match channel {
        0 => 1.0,
        1 => y,
        2 => z,
        3 => x,
        4 => 3f64.sqrt() * x * y,
        5 => 3f64.sqrt() * y * z,
        6 => 1.5 * z * z - 0.5,
        7 => 3f64.sqrt() * x * z,
        8 => 0.75f64.sqrt() * (x * x - y * y),
        9 => 0.625f64.sqrt() * y * (3.0 * x * x - y * y),
        10 => 15f64.sqrt() * x * y * z,
        11 => 0.375f64.sqrt() * y * (5.0 * z * z - 1.0),
        12 => z * (2.5 * z * z - 1.5),
        13 => 0.375f64.sqrt() * x * (5.0 * z * z - 1.0),
        14 => 3.75f64.sqrt() * z * (x * x - y * y),
        _ => 0.625f64.sqrt() * x * (x * x - 3.0 * y * y),
    }
}
