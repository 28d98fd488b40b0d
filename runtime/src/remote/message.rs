//! What other threads ask of a playback.

use std::sync::mpsc::Sender;
use std::time::Instant;

use crate::instance::{Action, Turn};

/// What the outside asks of a session.
#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// One of the patch's files changed.
    Saved(Instant),
    Param(String, Turn),
    /// A MIDI controller's number and value.
    ControlChange(u8, u8),
    Act(Action),
    Quit,
}

pub type Mailbox = Sender<Message>;
