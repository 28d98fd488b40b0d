//! The standard library, built into the binary.

use velour_runtime::compiler::Library;

pub const STANDARD: Library = &[("std.reverb", include_str!("../patches/std/reverb.vel"))];
