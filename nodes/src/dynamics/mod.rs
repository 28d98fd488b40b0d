//! The envelope follower, and sample and hold.

mod follow;
mod hold;

use velour_core::call::Definition;

pub const ALL: &[&Definition] = &[&follow::FOLLOW, &hold::HOLD];
