//! What other threads ask of a playback.

use std::sync::mpsc::Sender;

use velour_runtime::instance::ParamInput;

/// What a key does to the sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyAction {
    Impulse,
    ToggleBypass,
    ClearTails,
}

/// What the outside asks of a playback.
#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// One of the patch's files changed, so the controller has work to do.
    Wake,
    Param(String, ParamInput),
    /// In beats per minute.
    Tempo(f64),
    /// A MIDI controller's number and value.
    ControlChange(u8, u8),
    Act(KeyAction),
    Quit,
}

pub type MessageSender = Sender<Message>;
