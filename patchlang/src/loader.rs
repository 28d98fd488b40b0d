//! The trait through which a patch reads files.

use std::path::Path;
use std::sync::Arc;

use velour_core::Fault;
use velour_core::data::{FileBytes, Response};

use crate::source::Source;

/// The files that a patch can reach.
pub trait Loader {
    /// The patch file at `path`.
    fn source(&mut self, path: &Path) -> Result<Source, Fault>;

    /// The audio file at `path`.
    fn audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault>;

    /// The names of the audio files in `folder`, sorted.
    fn audio_names(&mut self, folder: &Path) -> Result<Vec<String>, Fault>;
    /// Any other file.
    fn bytes(&mut self, path: &Path) -> Result<FileBytes, Fault>;

    /// Passes on a remark about a file.
    fn note(&mut self, message: String);

    /// The standard library, as pairs of a module's name and its text.
    fn standard_library(&self) -> &'static [(&'static str, &'static str)];
}
