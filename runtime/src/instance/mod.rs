//! A patch that runs and changes, for any host. It needs no device, and starts no thread unless it
//! is asked to watch.
//!
//! A [`Controller`] compiles, plans and frees. Its [`AudioProcessor`] runs on the audio thread. They
//! meet in queues that never block, so offline one thread can step both, and the result is repeatable.

mod change;
mod controller;
mod debouncer;
mod design_cost;
mod event;
mod fader;
mod hosted;
mod link;
mod live_patch;
mod param;
mod param_input;
mod param_queue;
mod patch_source;
mod processor;
mod queues;
mod ramp;
mod realtime_engine;
mod scale;
mod summary;
mod tail;
mod watch;

pub use change::{ParamChange, beat};
pub use controller::Controller;
pub(crate) use controller::ParamDriver;
pub use debouncer::SaveDebouncer;
pub(crate) use design_cost::DesignCost;
pub use event::Event;
pub(crate) use event::ProcessorEvent;
pub use fader::Fader;
pub(crate) use hosted::control_period;
pub use hosted::{HostBinding, HostTime, MIN_MOVE, TEMPO_BPM, TrackerStatus};
pub use live_patch::LivePatch;
pub use param::Param;
pub use param_input::{ParamInput, position};
pub(crate) use param_input::{exact_value, nested, value_of_numbers};
pub use param_queue::{Applied, ParamQueue};
pub use patch_source::PatchSource;
pub use processor::AudioProcessor;
pub(crate) use ramp::Ramp;
pub use scale::Scale;
pub(crate) use summary::describe;
pub use tail::Tail;
pub use watch::{Detection, Watcher};
