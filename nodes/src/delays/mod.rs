//! Delays, and the nodes that are a delay and a sum.

mod align;
mod allpass;
mod comb;
mod delay;
mod fixed_tap;
mod gliding_read;
mod gliding_tap;
mod interpolation;
mod line;
mod moving_tap;
mod passivity;
mod pitch_shift;
mod reach;
mod ripple;
mod settings;
mod splicer;
mod tap;

pub(crate) use gliding_read::{LineReader, Rounded};
pub(crate) use passivity::{LoopTimes, PassivityController};
pub(crate) use settings::{least, rounding_mobility, whole_samples};
use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &delay::DELAY,
    &allpass::ALLPASS,
    &comb::COMB,
    &ripple::RIPPLE,
    &pitch_shift::PITCH_SHIFT,
    &align::ALIGN,
];
