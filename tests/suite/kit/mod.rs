//! The researcher's kit.

mod absorption;
mod fitting;
mod helpers;
mod library;
mod matrices;
mod tables;
