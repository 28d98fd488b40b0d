//! Offline rendering.

mod alignment;
mod caveats;
mod instance;
mod options;
mod pool;
mod reloads;
mod renderer;
mod rendering;
mod responses;
mod steady_state;

pub use alignment::{Alignment, recording};
pub use caveats::report_caveats;
pub use instance::LockstepInstance;
pub use options::{RenderLength, RenderOptions};
pub use reloads::{Reload, compile_reloads};
pub use renderer::Renderer;
pub use rendering::Rendering;
pub use responses::{ImpulseTarget, impulse_response, responses};
