//! Playing while the patch is edited.
//!
//! A [`Player`] runs on the audio thread and a [`Remote`] steers it, through queues that never
//! block. An [`Editor`] turns saves and params into patches. What knows of hardware is behind
//! the feature `devices`.

#[cfg(feature = "devices")]
mod calibration;
mod capture;
mod converter;
#[cfg(feature = "devices")]
pub mod device;
mod editor;
mod feeder;
mod knobs;
mod limiter;
#[cfg(feature = "devices")]
pub mod midi;
pub mod osc;
#[cfg(feature = "devices")]
mod pace;
mod player;
mod probe;
mod recorder;
mod remote;
#[cfg(feature = "devices")]
mod rig;
#[cfg(feature = "devices")]
pub mod session;
mod slip;
#[cfg(feature = "devices")]
pub mod sounding;
mod voice;
mod watch;

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

pub use capture::{Capture, CaptureFeed};
pub use editor::Editor;
pub use feeder::feed;
pub use knobs::{Controllers, Turn, position};
pub use player::{Meters, Player, Setup};
pub use probe::{Loopback, Probe};
pub use recorder::Recorder;
pub use remote::{News, Remote};
pub use slip::{SlipFeed, SlipWatch};
use velour_core::reload::Changes;
pub use voice::{Action, Input};
pub use watch::Watcher;

const MOST_NAMES_SHOWN: usize = 3;

/// What the outside asks of a session.
#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// One of the patch's files changed.
    Saved(Instant),
    Param(String, Turn),
    /// A MIDI controller's number and value.
    Controller(u8, u8),
    Act(Action),
    Quit,
}

pub type Mailbox = Sender<Message>;

/// "in 12 ms: 5 kept, 1 retuned (tank/delay), 0 added, 0 removed".
pub fn describe(changes: &Changes, took: Duration) -> String {
    let listed = |verb: &str, paths: &[String]| {
        let mut names: Vec<&str> = paths.iter().map(String::as_str).collect();
        names.dedup();
        if names.len() > MOST_NAMES_SHOWN {
            names.splice(MOST_NAMES_SHOWN.., ["…"]);
        }
        if names.is_empty() {
            format!("0 {verb}")
        } else {
            format!("{} {verb} ({})", paths.len(), names.join(", "))
        }
    };
    let Changes { kept, retuned, added, removed } = changes;
    let changed = [listed("retuned", retuned), listed("added", added), listed("removed", removed)];
    format!("in {:.1} ms: {} kept, {}", took.as_secs_f64() * 1e3, kept.len(), changed.join(", "))
}
