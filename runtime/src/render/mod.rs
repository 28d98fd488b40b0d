//! Offline rendering.

mod alignment;
mod options;
mod reloads;
mod rendering;
mod responses;
mod sequence;

pub use alignment::{Alignment, recording};
pub use options::{Ending, RenderOptions};
pub use reloads::{Reload, compile_reloads};
pub use rendering::Rendering;
pub use responses::{Strike, impulse_response, responses};
pub(crate) use sequence::Sequence;
