//! Offline rendering.

mod alignment;
mod instance;
mod options;
mod reloads;
mod rendering;
mod responses;

pub use alignment::{Alignment, recording};
pub use instance::LockstepInstance;
pub use options::{RenderLength, RenderOptions};
pub use reloads::{Reload, compile_reloads};
pub use rendering::Rendering;
pub use responses::{ImpulseTarget, impulse_response, responses};
