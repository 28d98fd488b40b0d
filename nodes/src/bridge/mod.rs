//! The scale-model bridge of Katz and Stitt, "Size matters: New ways of working with scale models".
//!
//! A sound is sped up k times, in bursts with silence between them for the model to ring in. What
//! comes back is slowed down again, so that the bursts' tails overlap and add.

mod receive;
mod send;
mod settings;
mod timing;

use velour_core::call::Definition;

use self::settings::SCALE_BRIDGE;

pub const ALL: &[&Definition] = &[&SCALE_BRIDGE, &send::SCALE_SEND, &receive::SCALE_RETURN];
