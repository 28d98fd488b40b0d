//! The researcher's kit.

mod absorption;
mod colourless;
mod fitted_range;
mod fitting;
mod helpers;
mod library;
mod matrices;
mod networks;
mod solver;
mod sparse_rooms;
mod tables;
pub mod third_octaves;
