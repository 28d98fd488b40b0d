//! Audio that is put aside for a second pass: in memory, or in a temporary file once it is long.

use std::io::{self, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use super::{CHUNK_SAMPLES, Format, Stream};
use crate::{Failure, Result};

const MAX_BYTES_IN_MEMORY: usize = 32 << 20;

pub struct Spool {
    format: Format,
    file: SpooledTempFile,
    frames: u64,
    is_reading: bool,
}

impl Spool {
    pub fn new(format: Format) -> Self {
        let file = SpooledTempFile::new(MAX_BYTES_IN_MEMORY);
        Self { format, file, frames: 0, is_reading: false }
    }

    /// Appends interleaved frames. All of them come before the first pull.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.frames += (samples.len() / self.format.channels) as u64;
        let bytes: Vec<_> = samples.iter().map(|sample| sample.to_ne_bytes()).collect();
        self.file.write_all(bytes.as_flattened()).map_err(failure)
    }
}

impl Stream for Spool {
    fn format(&self) -> Format {
        self.format
    }

    fn expected_frames(&self) -> Option<u64> {
        Some(self.frames)
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        if !std::mem::replace(&mut self.is_reading, true) {
            self.file.rewind().map_err(failure)?;
        }
        let wanted = CHUNK_SAMPLES.next_multiple_of(self.format.channels) * size_of::<f32>();
        let mut bytes = Vec::with_capacity(wanted);
        (&mut self.file).take(wanted as u64).read_to_end(&mut bytes).map_err(failure)?;
        samples.extend(bytes.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes)));
        Ok(!bytes.is_empty())
    }
}

fn failure(error: io::Error) -> Failure {
    Failure::writing(Path::new("a temporary file"), error)
}
