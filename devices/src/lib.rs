//! Plays a patch on a sound card, and takes params from OSC and MIDI. On Linux it needs ALSA's headers.

pub mod card;
pub mod play;
pub mod remote;
pub mod round_trip;
