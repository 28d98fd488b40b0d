//! The files of a plug-in, as each system lays them out.

mod attachment;
mod library;
mod package;

pub use attachment::{Attachment, Label};
pub use library::{Platform, PluginLibrary};
pub use package::{LOADER, Package, PluginFormat};
