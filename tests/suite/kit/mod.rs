//! The researcher's kit.

mod absorption;
mod colourless;
mod fitting;
mod helpers;
mod library;
mod matrices;
mod tables;
