//! Nodes that keep track of a signal.

mod follow;
mod hold;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[&follow::FOLLOW, &hold::HOLD];
