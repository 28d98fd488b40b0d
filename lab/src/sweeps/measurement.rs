//! The result of a sweep measurement: the impulse response, and the report on it.

use std::ops::Range;

use velour_acoustics::sweep::{Deconvolution, Drift, ENOUGH_RANGE_DB, OctaveRange};
use velour_core::data::{Response, Time};
use velour_core::host_option::HostOption;
use velour_core::rate::SampleRate;
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result};

/// With less, not even T20 can be measured.
const USABLE_RANGE_DB: f64 = 25.0;
/// A file of 32-bit floats holds no more.
const WIDEST_RANGE_DB: f64 = 140.0;

/// When a recording began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordingStart {
    /// On the device that played the sweep, at its first frame.
    WithTheSweep,
    /// At any time, perhaps long before or a little after.
    ByHand,
}

/// Frames count from the take's start.
pub struct Measurement {
    pub found: Deconvolution,
    pub rate_hz: u32,
    pub(super) start: RecordingStart,
    /// Where the sweep arrives: in the reference channel, or else in the first that hears it.
    pub(super) offset: isize,
    /// Where the sweep starts in its own file.
    played_from: isize,
    /// Where the response starts, and from where its wanted length is counted.
    origin: isize,
    counted_from: isize,
    has_reference: bool,
}

impl Measurement {
    pub(super) fn new(
        found: Deconvolution,
        played_from: usize,
        rate_hz: u32,
        start: RecordingStart,
    ) -> Self {
        let (offset, played_from) = (found.arrival, played_from as isize);
        let origin = if offset >= played_from { played_from } else { found.rise };
        let counted_from = if start == RecordingStart::ByHand { offset } else { origin };
        Self {
            found,
            rate_hz,
            start,
            offset,
            played_from,
            origin,
            counted_from,
            has_reference: false,
        }
    }

    /// Takes the response from a division by the reference channel, from the frame `from` on.
    pub(super) fn refer(&mut self, mut found: Deconvolution, from: usize) {
        found.drift = self.found.drift;
        self.origin = if found.arrival >= from as isize { from as isize } else { found.rise };
        (self.found, self.counted_from, self.has_reference) = (found, self.origin, true);
    }

    /// With no `tail`, all that the take holds.
    pub fn response(&self, tail: Option<Time>, notices: &Notices) -> Result<Clip> {
        let Deconvolution { arrival, held_frames, assessment, .. } = &self.found;
        let held = (arrival - self.counted_from) as f64 + *held_frames as f64;
        let wanted =
            tail.map_or(held, |tail| SampleRate::new(self.rate_hz).whole_samples(tail)).max(1.0);
        let frames = (self.counted_from - self.origin) as f64 + wanted;
        Response::check_size(self.found.channel_count(), frames).map_err(Failure::Usage)?;
        let end = self.origin + frames as isize;

        let needed =
            assessment.octaves.iter().map(|octave| octave.frames_for(ENOUGH_RANGE_DB)).max();
        if let Some(needed) = needed.map(|needed| arrival + needed as isize)
            && needed > end
            && wanted < held
        {
            notices.warn(format!(
                "{} cuts the response while it still rings; its decay times need {:.2}s",
                notices.spell(HostOption::Tail),
                self.seconds(needed - self.counted_from)
            ));
        }
        Ok(Clip::from_channels(self.rate_hz, &self.found.response(self.origin..end)))
    }

    /// `notices` says how the host spells its options.
    pub fn report(&self, notices: &Notices) -> String {
        let Deconvolution { assessment, harmonics_db, .. } = &self.found;
        let what = if self.has_reference {
            "round trip"
        } else {
            "first arrival, which on a loopback is the round trip"
        };
        let lag = self.offset - self.played_from;
        let mut lines = vec![format!("{what}: {lag} samples ({:.3} ms)", 1e3 * self.seconds(lag))];
        if self.start == RecordingStart::ByHand {
            let way = if self.offset < 0 { "before" } else { "after" };
            let seconds = self.seconds(self.offset.abs());
            lines.push(format!(
                "offset: the sweep arrives {seconds:.3} s {way} the recording starts"
            ));
        }
        let same_clock = notices.spell(HostOption::SameClock);
        lines.extend(self.found.drift.map(|drift| match drift {
            Drift::Found { share, uncertainty } => {
                let way = if share > 0.0 { "faster" } else { "slower" };
                let [share, uncertainty] = [share.abs(), uncertainty].map(|share| share * 1e6);
                format!("drift: {share:.0} ppm, give or take {uncertainty:.0}, taken out; the recorder's clock is the {way}. If there was one clock, this is the loudspeaker's: give {same_clock}")
            }
            Drift::Under(most) => format!("drift: none found, and under {:.0} ppm", (most * 1e6).ceil()),
            Drift::Unknown => "drift: not known, as the direct sound is not clear enough".into(),
        }));
        lines.push(match self.usable_band() {
            Some(band) => {
                format!("usable band: {} to {}", in_hertz(band.start), in_hertz(band.end))
            }
            None => "usable band: none".into(),
        });
        let shown = |range_db: f64| range_db.min(WIDEST_RANGE_DB).floor();
        let least =
            assessment.octaves.iter().min_by(|one, other| one.range_db.total_cmp(&other.range_db));
        let least = least.map(|octave| {
            format!(", and at least {:.0} dB in each octave", shown(octave.range_db))
        });
        lines.push(match assessment.range_db {
            Some(range_db) => {
                format!("range: {:.0} dB{}", shown(range_db), least.unwrap_or_default())
            }
            None => "range: not known, as there is no decay to measure it by".into(),
        });
        let harmonics = harmonics_db
            .iter()
            .map(|(order, level_db)| format!("harmonic {order} at {level_db:.0} dB"));
        let harmonics = harmonics.collect::<Vec<_>>().join(" and ");
        lines.extend((!harmonics.is_empty()).then(|| format!("distortion: {harmonics}, left out")));
        lines.join("\n")
    }

    /// What was played and recorded, less the octaves at each end that are lost in noise.
    fn usable_band(&self) -> Option<Range<f64>> {
        let (octaves, rate_hz) = (&self.found.assessment.octaves, f64::from(self.rate_hz));
        let is_usable =
            |octave: &OctaveRange| octave.limit.is_none() || octave.range_db >= USABLE_RANGE_DB;
        let mut band = self.found.band.start * rate_hz..self.found.band.end * rate_hz;
        if let [lowest, .., highest] = &octaves[..] {
            if !is_usable(lowest) {
                band.start = octaves.iter().find(|octave| is_usable(octave))?.band.low_hz;
            }
            if !is_usable(highest) {
                band.end = octaves.iter().rfind(|octave| is_usable(octave))?.band.high_hz;
            }
        }
        Some(band)
    }

    pub(super) fn seconds(&self, frames: isize) -> f64 {
        frames as f64 / f64::from(self.rate_hz)
    }

    pub(super) fn frequency(&self, cycles: f64) -> String {
        in_hertz(cycles * f64::from(self.rate_hz))
    }
}

pub(super) fn in_hertz(hertz: f64) -> String {
    if hertz < 999.5 {
        format!("{hertz:.0} Hz")
    } else {
        format!("{} kHz", (hertz / 100.0).round() / 10.0)
    }
}
