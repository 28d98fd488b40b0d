//! The standard library, built into the binary.

use velour_runtime::compiler::Library;

pub const STANDARD: Library = &[
    ("std.reverb", include_str!("../patches/std/reverb.vel")),
    ("std.classic", include_str!("../patches/std/classic.vel")),
    ("std.velvet", include_str!("../patches/std/velvet.vel")),
    ("std.flutter", include_str!("../patches/std/flutter.vel")),
    ("std.tube", include_str!("../patches/std/tube.vel")),
    ("std.street", include_str!("../patches/std/street.vel")),
];
