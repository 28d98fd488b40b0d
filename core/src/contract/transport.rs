//! Where the song stands, for processors that follow it.

/// The song's position at one moment of an engine's time. It holds until the transport starts, stops
/// or jumps, or the tempo changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transport {
    /// The moment, in seconds since the engine's first frame.
    pub at_s: f64,
    pub song_s: f64,
    /// `None` if the song keeps the patch's own tempo.
    pub musical: Option<MusicalTime>,
    pub is_playing: bool,
    /// It counts the starts and the jumps.
    pub jumps: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MusicalTime {
    /// Quarter notes since the song's start.
    pub beats: f64,
    pub beats_per_s: f64,
}

impl Transport {
    /// A song that plays on from `song_s` at the first frame.
    pub const fn starting_at(song_s: f64) -> Self {
        Self { at_s: 0.0, song_s, musical: None, is_playing: true, jumps: 0 }
    }
}
