//! Nodes with no input. Each runs at the rate of what it feeds.

mod impulse;
mod noise;
mod play;
mod sine;
mod wander;

use velour_core::call::Definition;

pub const ALL: &[&Definition] =
    &[&impulse::IMPULSE, &noise::NOISE, &sine::SINE, &wander::WANDER, &play::PLAY];
