//! The files of a plug-in, as each system lays them out.

mod attachment;
mod library;
mod package;

pub use attachment::{Attachment, Label};
pub use library::{Library, Platform};
pub use package::{Format, LOADER, Package};
