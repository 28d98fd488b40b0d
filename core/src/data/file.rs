//! The contents of a file that a function reads.

use std::sync::Arc;

use super::fingerprint::fingerprint;

/// A file's bytes, with a hash that stands for them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileBytes {
    bytes: Arc<[u8]>,
    fingerprint: u64,
}

impl AsRef<[u8]> for FileBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl FileBytes {
    /// Takes the bytes, and hashes them once.
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { fingerprint: fingerprint(&bytes), bytes: bytes.into() }
    }

    /// The contents.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Equal for equal contents, within one run of the program.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }
}
