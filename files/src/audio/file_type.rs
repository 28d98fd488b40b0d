//! The kinds of audio file that can be written.

use std::path::Path;

use velour_core::Fault;

use super::quantise::SampleFormat;
use crate::{Failure, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileType {
    Wav,
    Flac,
    Aiff,
}

impl FileType {
    /// By the extension. A name with none, such as a pipe's, is WAV.
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().map(|own| own.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            None | Some("wav" | "wave" | "bwf" | "amb") => Ok(Self::Wav),
            Some("flac") => Ok(Self::Flac),
            Some("aif" | "aiff" | "aifc") => Ok(Self::Aiff),
            Some(other) => Err(Failure::Usage(
                Fault::new(format!("cannot write a .{other} file"))
                    .hint("name the output .wav, .flac or .aiff"),
            )),
        }
    }

    /// Floats in AIFF need its AIFF-C variant, which fewer programs read.
    pub(super) fn default_sample_format(self) -> SampleFormat {
        if self == Self::Wav { SampleFormat::Float32 } else { SampleFormat::Signed24 }
    }
}
