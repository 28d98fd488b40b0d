//! A patch that runs and changes, for any host.
//!
//! An [`InstanceController`] compiles, plans and frees. Its [`AudioProcessor`] runs on the audio thread.
//! They meet in lock-free queues, so offline one thread can step both, and the result is repeatable.

mod bypass;
mod change;
mod controller;
mod design_cost;
mod fader;
mod hosted;
mod link;
mod live_patch;
mod param;
mod param_input;
mod param_queue;
mod patch_source;
mod process_error;
mod processor;
mod queues;
mod ramp;
mod realtime_engine;
mod scale;
mod sleep;
mod summary;
mod tail;
mod typed_number;

pub use bypass::{Bypass, DryDelay};
pub use change::{ParamChange, beat};
pub use controller::{InstanceController, ParamDriver};
pub(crate) use design_cost::DesignCost;
pub use fader::Fader;
pub(crate) use hosted::control_period;
pub use hosted::{HostBinding, HostTime, MIN_MOVE, TEMPO_BPM, TrackerStatus};
pub use link::ProcessorEvent;
pub use live_patch::LivePatch;
pub use param::Param;
pub(crate) use param_input::value_of_numbers;
pub use param_input::{ParamInput, exact_value, nested, position};
pub use param_queue::ParamQueue;
pub use patch_source::PatchSource;
pub use process_error::{ProcessError, check_interleaved};
pub use processor::{AudioProcessor, zero_bad_samples};
pub use ramp::Ramp;
pub use scale::Scale;
pub use summary::summary;
pub use tail::Tail;
