//! Remote control of a patch that is playing: OSC, MIDI, and the messages that they and keys give.

mod cc_map;
mod message;
pub mod midi;
pub mod osc;

pub use cc_map::CcMap;
pub use message::{KeyAction, Message, MessageSender};
