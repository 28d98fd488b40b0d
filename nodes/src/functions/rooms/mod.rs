//! Room impulse responses from geometry, and their spatial rendering.

mod curves;
mod directivity;
mod harmonics;
mod paintbrush;
mod reflections;
mod shoebox;
pub mod sofa;
mod spatial;
mod street;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &shoebox::SHOEBOX,
    &paintbrush::PAINTBRUSH,
    &paintbrush::PAINT_FILTER,
    &spatial::BINAURAL,
    &spatial::SPEAKERS,
    &harmonics::HARMONICS,
    &reflections::RANDOM_REFLECTIONS,
    &street::STREET,
    &street::STREET_PATHS,
];
