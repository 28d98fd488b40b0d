//! Fingerprints: hashes that are compared in place of large values.

use std::hash::{DefaultHasher, Hash, Hasher};

/// A hash that stands for `value` within one run of the program.
pub fn fingerprint(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
