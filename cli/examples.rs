//! The example patches, built into the binary for `velour new`.

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../patches/", $name, ".vel")))),*]
    };
}

/// Pairs of a name and a text. The first is the default starter.
pub const EXAMPLES: &[(&str, &str)] = examples!["room", "hall", "tape-echo", "velvet"];
