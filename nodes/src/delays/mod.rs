//! Delays, combs, allpasses and the pitch shifter.
//!
//! The *age* of a sample is how many samples ago it was written. A *tap* or *read head* reads a
//! line at an age.

mod align;
mod allpass;
mod comb;
mod delay;
mod fixed_tap;
mod fractional;
mod gather;
mod head_ramp;
mod interpolation;
pub(crate) mod jump;
mod line;
mod moving_tap;
mod oversampled;
mod passivity;
mod pitch_shift;
mod read_head;
mod read_times;
mod ripple;
mod settings;
mod smoothed_read;
mod smoothed_tap;
mod smoothing;
mod splicer;
mod tap;
mod tap_position;

pub(crate) use head_ramp::{HeadChunk, HeadDesign, Scratch};
pub(crate) use interpolation::Interpolation;
pub(crate) use read_head::{ChunkBuffer, ReadHead};
pub(crate) use settings::{least, whole_delay_tunable, whole_samples};
pub(crate) use tap_position::rounded;
use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[
    &delay::DELAY,
    &allpass::ALLPASS,
    &comb::COMB,
    &ripple::RIPPLE,
    &pitch_shift::PITCH_SHIFT,
    &align::ALIGN,
];
