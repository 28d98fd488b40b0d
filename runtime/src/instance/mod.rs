//! A patch that runs and changes, for any host. It needs no device, and starts no thread unless it
//! is asked to watch.
//!
//! A [`Controller`] compiles, plans and frees. Its [`AudioProcessor`] runs on the audio thread. They
//! meet in queues that never block, so offline one thread can step both, and the result is repeatable.

mod controller;
mod cost;
mod entry;
mod event;
mod fader;
mod hosted;
mod knobs;
mod link;
mod live_patch;
mod param;
mod processor;
mod queues;
mod ramp;
mod running;
mod saves;
mod scale;
mod summary;
mod tail;
mod turn;
mod watch;
mod wish;

pub use controller::Controller;
pub(crate) use controller::Moves;
pub(crate) use cost::Cost;
pub use entry::Entry;
pub use event::Event;
pub(crate) use event::News;
pub use fader::Fader;
pub(crate) use hosted::control_period;
pub use hosted::{Binding, Following, LEAST_MOVE, Moment, TEMPO_BPM};
pub use knobs::{Granted, Knobs};
pub use live_patch::LivePatch;
pub use param::Param;
pub use processor::AudioProcessor;
pub(crate) use ramp::Ramp;
pub use saves::Saves;
pub use scale::Scale;
pub(crate) use summary::describe;
pub use tail::Tail;
pub use turn::{Turn, position};
pub(crate) use turn::{exact_value, nested, value_of_numbers};
pub use watch::{Detection, Watcher};
pub use wish::{Wish, beat};
