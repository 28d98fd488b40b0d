//! Delays, and the nodes that are a delay and a sum.

mod align;
mod allpass;
mod comb;
mod delay;
mod fixed_tap;
mod fractional;
mod gather;
mod glide;
mod gliding_read;
mod gliding_tap;
mod interpolation;
pub(crate) mod jump;
mod line;
mod moving_tap;
mod passivity;
mod pitch_shift;
mod reach;
mod read_head;
mod ripple;
mod settings;
mod smoothing;
mod splicer;
mod tap;
mod times;
mod two_stage;

pub(crate) use glide::{Chunk, HeadDesign, Scratch};
pub(crate) use interpolation::Interpolation;
pub(crate) use reach::rounded;
pub(crate) use read_head::{Buffer, ReadHead};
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
