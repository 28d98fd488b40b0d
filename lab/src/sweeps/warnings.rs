//! Warns of dropouts, distortion, missing bands and too little dynamic range in a take.

use velour_acoustics::measure::Hum;
use velour_acoustics::sweep::{ENOUGH_RANGE_DB, OctaveRange, RangeLimit, dropout};
use velour_core::fault::counted;
use velour_files::Notices;

use super::gaps;
use super::measurement::{Measurement, RecordingStart, in_hertz};
use super::played::PlayedSweep;

/// Outside these octaves, little range is usual and is left to `analyze` to tell.
const JUDGED_HZ: std::ops::RangeInclusive<f64> = 125.0..=8000.0;
/// A loudspeaker with a harmonic this loud also compresses the sweep itself by over half a dB.
const HEAVY_DISTORTION_DB: f64 = -30.0;

/// `kept` are the numbers of the response's channels among the take's.
pub(super) fn give(
    measurement: &Measurement,
    played: &PlayedSweep,
    kept: &[usize],
    channels: &[Vec<f64>],
    notices: &Notices,
) {
    let found = &measurement.found;
    let seconds = |frames: usize| measurement.seconds(frames as isize);
    for &index in &found.unheard {
        notices.warn(format!("the sweep is not heard in input channel {}", kept[index]));
    }
    let sweep = [0, played.excitation.time(found.band.end) as isize]
        .map(|frames| (measurement.offset + frames).max(0) as usize);
    let mut has_dropout = false;
    for &index in kept.iter().filter(|_| played.excitation.is_rising_sweep()) {
        let start = sweep[0].min(channels[index].len());
        let during = &channels[index][start..sweep[1].clamp(start, channels[index].len())];
        if let Some(frame) = dropout(during, measurement.rate_hz.into()) {
            let seconds = seconds(start + frame);
            has_dropout = true;
            notices.warn(format!("input channel {index} drops out at {seconds:.2} s, during the sweep; record it again"));
        }
    }
    if let Some(frame) = found.next_sound {
        let seconds = seconds(frame);
        notices.note(format!("the sweep or another sound is played again at {seconds:.2} s, and the recording is used up to there"));
    }
    missing_band(measurement, played).into_iter().for_each(|warning| notices.warn(warning));
    let heard = (0..kept.len()).find(|index| !found.unheard.contains(index)).unwrap_or(0);
    little_range(measurement, &channels[kept[heard]]).for_each(|warning| notices.warn(warning));
    let mut gaps = Vec::new();
    if played.excitation.is_rising_sweep() && !has_dropout {
        gaps = gaps::find(measurement, &played.excitation, &channels[kept[heard]], heard);
    }
    if let [first, others @ ..] = &gaps[..] {
        let more = (!others.is_empty())
            .then(|| format!(" and at {}", counted(others.len(), "later place")));
        notices.warn(format!(
            "the recording jumps at {:.2} s{}, as if it had a gap or a click; a lost buffer spoils the response, so record it again",
            seconds(*first),
            more.unwrap_or_default()
        ));
    }
    if let Some((_, level_db)) = found
        .harmonics_db
        .iter()
        .find(|&&(order, level_db)| order == 3 && level_db > HEAVY_DISTORTION_DB)
    {
        notices.warn(format!(
            "the distortion is heavy, with a third harmonic at {level_db:.0} dB, so the response's level is off; play the sweep more quietly"
        ));
    }
    if let Some(frames) = found.assessment.disturbance {
        let seconds = measurement.seconds(found.arrival + frames as isize);
        notices.warn(format!("something else sounds at about {seconds:.1} s in the recording, and spoils the decay; record it again"));
    }
    if let Some(frames) = found.assessment.stagger.filter(|_| gaps.is_empty()) {
        notices.warn(format!(
            "the response's octaves start up to {:.0} ms apart, as if the recording had a gap or were of another sweep",
            1e3 * seconds(frames)
        ));
    }
}

fn missing_band(measurement: &Measurement, played: &PlayedSweep) -> Vec<String> {
    let (held, whole) = (&measurement.found.band, &played.excitation.band);
    let (low, high) = (measurement.frequency(held.start), measurement.frequency(held.end));
    let starts_late = measurement.offset < 0 && held.start > 1.02 * whole.start;
    let warnings = [
        starts_late.then(|| {
            format!("the recording starts after the sweep, so all below {low} is missing")
        }),
        measurement.found.is_cut.then(|| {
            format!("the recording stops before the sweep ends, so all above {high} is missing")
        }),
    ];
    warnings.into_iter().flatten().collect()
}

fn little_range(measurement: &Measurement, take: &[f64]) -> impl Iterator<Item = String> {
    let describe = move |limit: RangeLimit| {
        let is_meant = |octave: &&OctaveRange| {
            octave.limit == Some(limit)
                && (limit == RangeLimit::Time || JUDGED_HZ.contains(&octave.band.nominal_hz))
        };
        let octaves: Vec<&OctaveRange> =
            measurement.found.assessment.octaves.iter().filter(is_meant).collect();
        let least_db = octaves.iter().map(|octave| octave.range_db.floor()).reduce(f64::min)?;
        let names: Vec<String> =
            octaves.iter().map(|octave| in_hertz(octave.band.nominal_hz)).collect();
        let (cause, remedy) = match (limit, measurement.start) {
            (RangeLimit::Time, RecordingStart::ByHand) => (
                "the recording ends before the room has rung out, which".into(),
                "record for longer",
            ),
            (RangeLimit::Time, RecordingStart::WithTheSweep) => {
                ("the room has not rung out, which".into(), "give a longer `--tail`")
            }
            (RangeLimit::Noise, _) => {
                let hum = Hum::find(take, measurement.rate_hz.into());
                let cause = hum.map_or("noise".into(), |hum| {
                    format!("noise, with {} Hz hum in it,", hum.mains_hz)
                });
                (cause, "use a louder or longer sweep")
            }
        };
        Some(format!(
            "{cause} leaves the octaves at {} as little as {least_db} dB of range, where T30 needs {ENOUGH_RANGE_DB}; {remedy}",
            names.join(", ")
        ))
    };
    [RangeLimit::Time, RangeLimit::Noise].into_iter().filter_map(describe)
}
