//! Delays, and the nodes that are a delay and a sum.

mod align;
mod allpass;
mod comb;
mod delay;
mod fixed_tap;
mod interpolation;
mod line;
mod moving_tap;
mod reach;
mod ripple;
mod tap;

use velour_core::call::Definition;

pub const ALL: &[&Definition] =
    &[&delay::DELAY, &allpass::ALLPASS, &comb::COMB, &ripple::RIPPLE, &align::ALIGN];
