//! The example patches, built into the binary for `velour new`.

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../patches/", $name, ".vel")))),*]
    };
}

/// Pairs of a name and a text. The first is the default starter.
pub const EXAMPLES: &[(&str, &str)] = examples![
    "room",
    "chamber",
    "coupled-rooms",
    "dark-velvet",
    "fdn",
    "flutter",
    "hall",
    "hose-reverb",
    "interleaved-velvet",
    "moorer",
    "nested",
    "paintbrush",
    "plate",
    "scale-hardware",
    "scale-model",
    "schroeder",
    "shoebox",
    "street",
    "street-taps",
    "tape-echo",
    "tube",
    "velvet",
];
