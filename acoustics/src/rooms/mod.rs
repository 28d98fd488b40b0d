//! Impulse responses from geometry, and their rendering for loudspeakers and headphones.
//!
//! A direction is a unit vector: +x is ahead of the listener, +y to the left and +z up.

pub mod air;
pub mod harmonics;
pub mod paintbrush;
pub mod reflections;
pub mod shoebox;
pub mod spatial;
mod splatter;
pub mod street;
mod warping;

pub type Direction = [f32; 3];

pub const SPEED_OF_SOUND_M_PER_S: f64 = 343.0;

/// From angles in degrees: the azimuth turns to the left, and the elevation up.
pub fn direction(azimuth: f64, elevation: f64) -> Direction {
    let (azimuth, elevation) = (azimuth.to_radians(), elevation.to_radians());
    [azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin()]
        .map(|part| part as f32)
}

/// A share of energy that a surface absorbs, at each frequency in hertz.
pub type Absorption<'a> = &'a dyn Fn(f64) -> f64;
