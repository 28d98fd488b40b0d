//! Regularised deconvolution of a take by its sweep.

use std::f64::consts::TAU;
use std::ops::Range;

use super::arrival::{self, SweepArrival};
use super::assessment::Assessment;
use super::drift::{self, Drift};
use super::excitation::PlayedSignal;
use crate::fir::{kaiser, sinc};
use crate::spectrum::{self, Complex};
use crate::statistics::smooth_rise;

/// Outside its band, the sweep is taken to have at least this share of its power. The first raises
/// the noise there by 10 dB at most, and the second is for a take that has none.
const CAUTIOUS: f64 = 0.1;
const EXACT: f64 = 1e-5;
/// A take that is cut during the sweep is faded for this long.
const CUT_FADE_S: f64 = 0.01;
/// What is kept before the onset, unless all that lies there is under a share of the peak.
const RISE_S: f64 = 0.005;
const HARMLESS_SHARE: f64 = 2e-3;

/// The conditions under which a take was recorded.
#[derive(Clone, Copy, Debug)]
pub struct TakeConditions {
    pub rate_hz: f64,
    pub may_drift: bool,
    pub is_resampled: bool,
    /// Frames from the sweep's start to that of the next sound that was played.
    pub next_sound: Option<usize>,
    /// A second arrival after more frames than this is the sweep again.
    pub longest_echo: usize,
}

/// Times are in frames, and frequencies in cycles per sample.
pub struct Deconvolution {
    /// The deconvolved channels, with what comes before their onsets taken out.
    channels: Vec<Vec<f64>>,
    /// The place in those of the take's first frame.
    zero: usize,
    /// Those in which the sweep is not heard.
    pub unheard: Vec<usize>,
    /// From the take's start to where the earliest channel begins to rise, and to the first peak of
    /// the first channel that is heard. They are negative if the sweep began before the take.
    pub rise: isize,
    pub arrival: isize,
    /// How long after the arrival the take holds every frequency, or any still rings.
    pub held_frames: usize,
    /// The part of the sweep's band that the take holds.
    pub band: Range<f64>,
    /// Whether the take ends during the sweep.
    pub is_cut: bool,
    /// Where in the take the sweep or another sound comes next; it is used up to there.
    pub next_sound: Option<usize>,
    pub drift: Option<Drift>,
    pub harmonics_db: Vec<(u32, f64)>,
    /// Of the first channel that is heard.
    pub assessment: Assessment,
}

/// No channel holds the sweep.
#[derive(Debug)]
pub struct SweepNotFound;

pub fn recover(
    take: &[&[f64]],
    excitation: &PlayedSignal,
    conditions: TakeConditions,
) -> Result<Deconvolution, SweepNotFound> {
    let TakeConditions { rate_hz, may_drift, is_resampled, longest_echo, .. } = conditions;
    let mut deconvolver =
        Deconvolver::new(excitation, take.first().ok_or(SweepNotFound)?.len(), rate_hz);
    let zero = deconvolver.zero;
    let find = |divided: &[f64]| arrival::find(divided, zero, longest_echo, excitation, rate_hz);
    let heard = |channel: &&[f64]| {
        let divided = deconvolver.divide(channel);
        find(&divided).map(|arrival| (divided, arrival))
    };
    let (timed, (rough, SweepArrival { onset, repeat })) = take
        .iter()
        .enumerate()
        .find_map(|(index, channel)| Some((index, heard(channel)?)))
        .ok_or(SweepNotFound)?;

    let start = onset as f64 - zero as f64;
    let repeat = repeat.map(|repeat| repeat - onset);
    let next = repeat.into_iter().chain(conditions.next_sound).min();
    let next_sound = next.map(|next| (start + next as f64) as usize);
    let next_sound = next_sound.filter(|&frame| frame < deconvolver.frames);
    deconvolver.keep(start, next_sound);

    let drift =
        may_drift.then(|| drift::find(&rough, onset, excitation, &deconvolver.band, rate_hz));
    if let Some(Drift::Found { share, .. }) = drift {
        deconvolver.drift = share;
        // Between two clocks the part of a sample is chance, and would only lower the peak.
        let sharp = deconvolver.divide(take[timed]);
        deconvolver.advance = find(&sharp).map_or(0.0, |found| peak_fraction(&sharp, found.onset));
    } else if deconvolver.band == excitation.band && !is_resampled {
        deconvolver.floor = EXACT;
        let before = onset.saturating_sub(excitation.duration() as usize / 2)
            ..onset.saturating_sub((4.0 * RISE_S * rate_hz) as usize);
        let junk = |divided: &[f64]| divided.get(before.clone()).map_or(0.0, spectrum::energy);
        if junk(&deconvolver.divide(take[timed])) > junk(&rough) {
            deconvolver.floor = CAUTIOUS;
        }
    }

    let mut channels: Vec<Vec<f64>> =
        take.iter().map(|channel| deconvolver.divide(channel)).collect();
    let onsets: Vec<Option<usize>> =
        channels.iter().map(|divided| find(divided).map(|found| found.onset)).collect();
    let (divided, onset) = (&channels[timed], onsets[timed].unwrap_or(onset));
    let harmonics_db = arrival::harmonics_db(divided, onset, excitation, rate_hz);
    let taken = (deconvolver.frames + zero) as f64 - onset as f64;
    let assessment = Assessment::new(divided, onset, taken, &deconvolver.band, excitation, rate_hz);
    let peak = onset + arrival::first_peak(&divided[onset..]).unwrap_or(0);

    let rise_frames = (RISE_S * rate_hz).max(4.0 / deconvolver.band.end) as usize;
    let earliest = onsets.iter().flatten().fold(onset, |earliest, &own| earliest.min(own));
    for (divided, own) in channels.iter_mut().zip(&onsets) {
        clear_before(divided, own.unwrap_or(earliest).saturating_sub(rise_frames), rise_frames);
    }
    let ringing = assessment.octaves.iter().map(|octave| octave.ringing_frames);
    Ok(Deconvolution {
        channels,
        zero,
        unheard: (0..take.len())
            .filter(|&index| index != timed && onsets[index].is_none())
            .collect(),
        rise: earliest as isize - (zero + rise_frames) as isize,
        arrival: peak as isize - zero as isize,
        held_frames: ringing
            .fold((taken - excitation.time(deconvolver.band.end)) as usize, usize::max),
        is_cut: deconvolver.band.end < excitation.band.end,
        band: deconvolver.band,
        next_sound,
        drift,
        harmonics_db,
        assessment,
    })
}

impl Deconvolution {
    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    /// Each channel's response over `frames`, which count from the take's start.
    pub fn response(&self, frames: Range<isize>) -> Vec<Vec<f64>> {
        let cut = |divided: &Vec<f64>| {
            let sample = |frame| divided.get(self.zero.checked_add_signed(frame)?).copied();
            frames.clone().map(|frame| sample(frame).unwrap_or(0.0)).collect()
        };
        self.channels.iter().map(cut).collect()
    }
}

/// Divides by the sweep's spectrum.
struct Deconvolver<'a> {
    excitation: &'a PlayedSignal,
    played: Vec<Complex>,
    /// The frames of the result that lie before the take's start.
    zero: usize,
    /// How much of the take is used, and for how long it is faded at each end.
    frames: usize,
    fades: [f64; 2],
    fade_frames: f64,
    band: Range<f64>,
    floor: f64,
    drift: f64,
    /// In frames.
    advance: f64,
}

impl<'a> Deconvolver<'a> {
    fn new(excitation: &'a PlayedSignal, frames: usize, rate_hz: f64) -> Self {
        // The margin keeps a response that the take only just reaches from wrapping round.
        let zero = excitation.samples.len() + (0.1 * rate_hz) as usize;
        Self {
            excitation,
            played: spectrum::forward(&excitation.samples, spectrum::fast_size(frames + zero)),
            zero,
            frames,
            fades: [0.0; 2],
            fade_frames: CUT_FADE_S * rate_hz,
            band: excitation.band.clone(),
            floor: CAUTIOUS,
            drift: 0.0,
            advance: 0.0,
        }
    }

    /// Leaves out the frequencies whose direct sound the take lacks, given that the sweep arrives
    /// at `start`, and the take from `end` on.
    fn keep(&mut self, start: f64, end: Option<usize>) {
        let (excitation, fade) = (self.excitation, self.fade_frames);
        self.frames = end.unwrap_or(self.frames);
        let (first, last) = (-start, self.frames as f64 - start);
        if end.is_some() {
            self.fades[1] = fade;
        }
        if !excitation.is_rising_sweep() {
            return;
        }
        if first > excitation.time(self.band.start) + fade {
            (self.band.start, self.fades[0]) = (excitation.cycles_at(first + 2.0 * fade), fade);
        }
        if last < excitation.time(self.band.end) - fade {
            (self.band.end, self.fades[1]) = (excitation.cycles_at(last - fade), fade);
        }
    }

    fn divide(&self, channel: &[f64]) -> Vec<f64> {
        let size = 2 * (self.played.len() - 1);
        let faded = channel[..self.frames].iter().enumerate().map(|(frame, sample)| {
            let gains = [frame, self.frames - frame].into_iter().zip(self.fades);
            gains
                .filter(|&(edge, fade)| (edge as f64) < fade)
                .fold(*sample, |sample, (edge, fade)| sample * smooth_rise(edge as f64 / fade))
        });
        let mut bins = spectrum::forward(&faded.collect::<Vec<_>>(), size);
        for (bin, (heard, played)) in bins.iter_mut().zip(&self.played).enumerate() {
            *heard *= self.inverse(*played, bin as f64 / size as f64);
        }
        let mut divided = spectrum::inverse(bins);
        divided.rotate_right(self.zero);
        divided.truncate(self.zero + self.frames);
        divided
    }

    fn inverse(&self, played: Complex, cycles: f64) -> Complex {
        let PlayedSignal { band, .. } = self.excitation;
        let least = self.excitation.power_beyond(cycles).map_or(0.0, |power| self.floor * power);
        let mut inverse = played.conj() / played.norm_sqr().max(least).max(f64::MIN_POSITIVE);
        if self.band.start > band.start {
            inverse *= smooth_rise(5.0 * cycles / self.band.start - 4.0);
        }
        if self.band.end < band.end {
            inverse *= smooth_rise(20.0 * (1.0 - cycles / self.band.end));
        }
        if self.drift != 0.0 {
            let frames = self.drift * self.excitation.time(cycles) + self.advance;
            inverse *= Complex::cis(TAU * cycles * frames);
        }
        inverse
    }
}

/// How far the first peak lies from its nearest sample.
fn peak_fraction(divided: &[f64], onset: usize) -> f64 {
    const REACH: usize = 32;
    let peak = onset + arrival::first_peak(&divided[onset..]).unwrap_or(0);
    let height = |fraction: &f64| {
        let near = peak.saturating_sub(REACH)..divided.len().min(peak + REACH + 1);
        let term = |frame: usize| {
            let distance = frame as f64 - peak as f64 - fraction;
            divided[frame] * sinc(distance) * kaiser(distance / (REACH + 1) as f64, 6.0)
        };
        near.map(term).sum::<f64>().abs()
    };
    let fractions = (-16..=16).map(|step| f64::from(step) / 32.0);
    fractions.max_by(|one, other| height(one).total_cmp(&height(other))).unwrap_or(0.0)
}

/// Silences what comes before `start`, and fades in over the first half of `rise` frames from there.
fn clear_before(divided: &mut [f64], start: usize, rise: usize) {
    if spectrum::peak(&divided[..start]) > HARMLESS_SHARE * spectrum::peak(divided) {
        for (frame, sample) in divided.iter_mut().enumerate().take(start + rise) {
            *sample *= smooth_rise(2.0 * frame.saturating_sub(start) as f64 / rise as f64);
        }
    }
}
