//! Room impulse responses from geometry, and their spatial rendering.

mod absorption;
mod directivity;
mod harmonics;
mod paintbrush;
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
    &street::STREET,
    &street::STREET_PATHS,
];
