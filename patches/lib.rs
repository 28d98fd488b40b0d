//! The standard library and the example patches, built into whatever links this.

/// Pairs of a module's name and its text.
pub const STANDARD: &[(&str, &str)] = &[
    ("std.signals", include_str!("std/signals.vel")),
    ("std.reverb", include_str!("std/reverb.vel")),
    ("std.studio", include_str!("std/studio.vel")),
    ("std.colourless", include_str!("std/colourless.vel")),
    ("std.optimised", include_str!("std/optimised.vel")),
    ("std.networks", include_str!("std/networks.vel")),
    ("std.effects", include_str!("std/effects.vel")),
    ("std.surround", include_str!("std/surround.vel")),
    ("std.classic", include_str!("std/classic.vel")),
    ("std.velvet", include_str!("std/velvet.vel")),
    ("std.flutter", include_str!("std/flutter.vel")),
    ("std.bright_flutter", include_str!("std/bright_flutter.vel")),
    ("std.tube", include_str!("std/tube.vel")),
    ("std.street", include_str!("std/street.vel")),
];

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!($name, ".vel")))),*]
    };
}

/// Pairs of a name and a text. The first is the default starter.
pub const EXAMPLES: &[(&str, &str)] = examples![
    "room",
    "chamber",
    "convolution",
    "coupled-rooms",
    "dark-velvet",
    "dub-delay",
    "ducked",
    "fdn",
    "flutter",
    "freeze",
    "gated",
    "granular",
    "hall",
    "hose-reverb",
    "interleaved-velvet",
    "modal-plate",
    "moorer",
    "nested",
    "paintbrush",
    "plate",
    "reverse",
    "scale-hardware",
    "scale-model",
    "schroeder",
    "shimmer",
    "shoebox",
    "spring",
    "street",
    "street-taps",
    "surround-hall",
    "tape-echo",
    "tube",
    "velvet",
];

/// The kinds of example, each with its title and its names. A browser lists them in this order.
pub const GROUPS: &[(&str, &[&str])] = &[
    (
        "Finished reverbs",
        &[
            "hall",
            "chamber",
            "plate",
            "modal-plate",
            "spring",
            "shimmer",
            "gated",
            "ducked",
            "freeze",
        ],
    ),
    (
        "Effects",
        &[
            "convolution",
            "surround-hall",
            "reverse",
            "granular",
            "dub-delay",
            "tape-echo",
            "hose-reverb",
        ],
    ),
    (
        "Published systems",
        &[
            "flutter",
            "tube",
            "street",
            "street-taps",
            "paintbrush",
            "scale-model",
            "scale-hardware",
        ],
    ),
    (
        "Topologies to learn from",
        &[
            "room",
            "fdn",
            "schroeder",
            "moorer",
            "nested",
            "coupled-rooms",
            "velvet",
            "dark-velvet",
            "interleaved-velvet",
            "shoebox",
        ],
    ),
];

/// The comment that a patch begins with, on one line.
pub fn description(text: &str) -> String {
    let lines = text.lines().map_while(|line| line.strip_prefix('#')).map(str::trim);
    lines.collect::<Vec<_>>().join(" ")
}
