//! Assesses a take's dynamic range and disturbances, octave by octave.

use std::ops::Range;

use super::excitation::PlayedSignal;
use crate::measure::{Band, Decay, Resolution, power_db};
use crate::running_energy::RunningEnergy;
use crate::spectrum;
use crate::statistics::median;

/// What ISO 3382-1 asks for T30.
pub const ENOUGH_RANGE_DB: f64 = 45.0;
/// A decay has rung out once it has fallen so far.
const RUNG_OUT_DB: f64 = -70.0;
/// The octaves of one response start within this time of each other.
const WIDEST_STAGGER_S: f64 = 0.025;
/// A stray sound lifts the level in this time by a ratio, and has this share of the energy.
const BUMP_S: f64 = 0.05;
const MIN_BUMP: f64 = 30.0;
const MIN_BUMP_SHARE: f64 = 1e-5;

/// What limits the dynamic range of an octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeLimit {
    Noise,
    /// The take ends while it still rings.
    Time,
}

#[derive(Clone, Copy, Debug)]
pub struct OctaveRange {
    pub band: Band,
    pub range_db: f64,
    pub limit: Option<RangeLimit>,
    /// From the onset until it has met the noise or rung out.
    pub ringing_frames: usize,
}

#[derive(Clone, Debug)]
pub struct Assessment {
    /// Those whose centres the take holds.
    pub octaves: Vec<OctaveRange>,
    /// Over all frequencies.
    pub range_db: Option<f64>,
    /// Frames from the sweep's arrival until something else sounds in the take.
    pub disturbance: Option<usize>,
    /// Frames between the earliest and the latest octave's start, if that is too many for a room.
    pub stagger: Option<usize>,
}

impl Assessment {
    /// The take holds `taken` frames from the sweep's arrival on, and has its `band`.
    pub(super) fn new(
        divided: &[f64],
        onset: usize,
        taken: f64,
        band: &Range<f64>,
        excitation: &PlayedSignal,
        rate_hz: f64,
    ) -> Self {
        let held = |cycles: f64| {
            ((taken - excitation.time(cycles.min(band.end))) as usize).min(divided.len() - onset)
        };
        let window = (BUMP_S * rate_hz) as usize;
        let (mut octaves, mut starts, mut bumps) = (Vec::new(), Vec::new(), Vec::new());
        for octave in Resolution::Octave.bands(rate_hz) {
            let centre = octave.nominal_hz / rate_hz;
            if !band.contains(&centre) {
                continue;
            }
            let filtered = octave.filter(divided, rate_hz);
            let response = &filtered[onset..][..held(octave.high_hz / rate_hz)];
            let judged = OctaveRange::new(octave, response, rate_hz);
            if octave.nominal_hz >= 500.0 && judged.range_db > 30.0 {
                let (end, far) = (onset + response.len(), onset.saturating_sub(rate_hz as usize));
                // From among the harmonics, only what is about as loud as the response counts.
                let near = onset.saturating_sub(excitation.clear_frames(rate_hz));
                let firsts = [(far, 0.7), (near, 0.15)].map(|(from, share)| {
                    Some(from + spectrum::first_at_share(&filtered[from..end], share)?)
                });
                starts.extend(firsts.into_iter().flatten().min());
            }
            let played = excitation.time(centre);
            bumps.extend(bump_in(response, window).map(|frame| (frame as f64, played)));
            octaves.push(judged);
        }
        let stagger =
            starts.iter().max().zip(starts.iter().min()).map(|(last, first)| last - first);
        let needed = octaves.iter().map(|octave| octave.ringing_frames).max().unwrap_or(0);
        let response = &divided[onset..][..held(band.end).max(needed)];
        Self {
            range_db: Decay::new(response, rate_hz).ok().map(|decay| decay.range_db()),
            disturbance: one_moment(&bumps, excitation.harmonic_lead(2).unwrap_or(0.3 * rate_hz)),
            stagger: stagger.filter(|&frames| frames as f64 > WIDEST_STAGGER_S * rate_hz),
            octaves,
        }
    }
}

impl OctaveRange {
    /// About how long it takes to fall so far, or into the noise.
    pub fn frames_for(&self, fall_db: f64) -> usize {
        (self.ringing_frames as f64 * (fall_db / self.range_db.min(-RUNG_OUT_DB)).min(1.0)) as usize
    }

    fn new(band: Band, response: &[f64], rate_hz: f64) -> Self {
        let decay = Decay::new(response, rate_hz).ok();
        // Single echoes have no decay, but may still stand far over the end.
        let (last, enough) = (&response[response.len() - response.len() / 10..], 0.1 * rate_hz);
        let over_the_end =
            spectrum::energy(response) * last.len() as f64 / (enough * spectrum::energy(last));
        let range_db = decay.as_ref().map_or(power_db(over_the_end).max(0.0), Decay::range_db);
        // Even a unit impulse has no more range than the band's filter reaches in that time.
        let mut own = band.impulse_response(rate_hz);
        own.truncate(response.len());
        let own_db = Decay::new(&own, rate_hz).map_or(f64::INFINITY, |own| own.range_db());
        let is_cut = decay.as_ref().map_or(response.len() < (0.5 * rate_hz) as usize, |decay| {
            decay.noise == 0.0 || 10 * decay.frames() > 9 * response.len()
        });
        // Hum can pass for a slow decay, but does not fall.
        let fifths: Vec<f64> =
            response.chunks(response.len() / 5 + 1).map(spectrum::energy).collect();
        let is_level = response.len() as f64 > 1.5 * rate_hz && fifths[4] > 0.5 * fifths[2];
        let limit = if is_cut && !is_level { RangeLimit::Time } else { RangeLimit::Noise };
        Self {
            band,
            range_db,
            limit: (range_db < ENOUGH_RANGE_DB.min(own_db - 10.0)).then_some(limit),
            ringing_frames: decay.map_or(0, |decay| decay.frame_at(RUNG_OUT_DB)),
        }
    }
}

/// Where the level rises most, long after the start.
fn bump_in(response: &[f64], window: usize) -> Option<usize> {
    let energy = RunningEnergy::new(response);
    let least = MIN_BUMP_SHARE * energy.after(0, response.len());
    // A sound of one moment is spread over an octave's worth of the sweep, so its rise is slow.
    let rise = |frame: usize| energy.after(frame, window) / energy.before(frame - window, window);
    (4 * window..response.len())
        .step_by(window / 2)
        .filter(|&frame| energy.after(frame, window) > least && rise(frame) > MIN_BUMP)
        .max_by(|&one, &other| energy.after(one, window).total_cmp(&energy.after(other, window)))
}

/// Each bump is (its time in the response, the time at which its octave was played). An echo has
/// one time in the response, and a stray sound has one time in the take.
fn one_moment(bumps: &[(f64, f64)], octave_frames: f64) -> Option<usize> {
    let in_take: Vec<f64> = bumps.iter().map(|(time, played)| time + played).collect();
    let moment = (bumps.len() >= 3).then(|| median(in_take.clone()))?;
    let agreeing = in_take.iter().filter(|time| (*time - moment).abs() < 0.7 * octave_frames);
    (agreeing.count() >= 3).then_some(moment as usize)
}
