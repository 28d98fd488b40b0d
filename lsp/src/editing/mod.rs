//! Patches as an editor has them: unsaved, unfinished, and among other files.

mod compiler;
mod drafts;
mod references;

pub use compiler::DraftCompiler;
pub use drafts::{Drafts, file_of};
pub use references::{FileOccurrences, Workspace};
