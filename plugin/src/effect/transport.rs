//! Turns what a host says of its song in each block into the few changes that an engine needs.

use velour_core::contract::{MusicalTime, Transport};

/// Hosts round their positions: Ardour's beats to about a quarter of a millisecond.
const TOLERANCE_S: f64 = 1e-3;
/// A change of tempo within the last block puts the beats off by less than this.
const MAX_DRIFT_S: f64 = 0.05;

/// As much as the host knows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTransport {
    pub is_playing: bool,
    pub song_s: Option<f64>,
    pub beats: Option<f64>,
    pub tempo_bpm: Option<f64>,
}

#[derive(Default)]
pub struct TransportTracker {
    /// Its `at_s` is in the track's time.
    last: Option<Transport>,
    /// It outlasts a reset, so that the next start is always news.
    jumps: u64,
}

impl TransportTracker {
    pub fn reset(&mut self) {
        self.last = None;
    }

    /// `None` if the song is where it was expected `now_s` into the track's time.
    pub fn update(&mut self, host: HostTransport, now_s: f64) -> Option<Transport> {
        let [song_s, beats, tempo_bpm] =
            [host.song_s, host.beats, host.tempo_bpm].map(|own| own.filter(|own| own.is_finite()));
        let musical = (beats.zip(tempo_bpm.filter(|&tempo| tempo > 0.0)))
            .map(|(beats, tempo)| MusicalTime { beats, beats_per_s: tempo / 60.0 });
        let mut is_jump = true;
        if let Some(last) = self.last.filter(|last| last.is_playing == host.is_playing) {
            let elapsed_s = now_s - last.at_s;
            let off_s = song_s.map_or(0.0, |song_s| (song_s - last.song_s - elapsed_s).abs());
            let drift_s = musical.zip(last.musical).map_or(0.0, |(now, then)| {
                ((now.beats - then.beats) / then.beats_per_s - elapsed_s).abs()
            });
            let tempo = |time: Option<MusicalTime>| time.map(|time| time.beats_per_s);
            let is_on_time = !host.is_playing || off_s.max(drift_s) <= TOLERANCE_S;
            if is_on_time && tempo(musical) == tempo(last.musical) {
                return None;
            }
            is_jump = off_s > TOLERANCE_S || drift_s > MAX_DRIFT_S;
        }
        let carried_on = self.last.filter(|_| !is_jump).map(|last| last.song_s + now_s - last.at_s);
        let song_s = song_s.or(carried_on).or(musical.map(|time| time.beats / time.beats_per_s))?;
        self.jumps += u64::from(is_jump);
        self.last = Some(Transport {
            at_s: now_s,
            song_s,
            musical,
            is_playing: host.is_playing,
            jumps: self.jumps,
        });
        self.last
    }
}
