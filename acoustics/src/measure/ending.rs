//! Judges how a response ends, which decides what may be taken out of it as noise or added to it.
//!
//! A level stretch at the end of a file may be a noise floor, or the tail of a gated reverb. Noise is
//! dense and is there all the time, so a stretch that is sparse, or louder than an earlier one, is
//! sound. This is judged once over all frequencies, since a narrow band makes anything dense.

use std::ops::Range;

use super::growth;
use crate::spectrum::{self, energy};
use crate::statistics::{mean, median, sum_over_pairs};

const BLOCK_S: f64 = 0.01;
const MIN_BLOCKS: usize = 32;
/// A block under this share of the loudest one's power is silent.
const SILENT: f64 = 1e-10;
/// A block belongs to a stretch if it is no further over its power than the first ratio, and no further
/// under it than the second.
const LEVEL_RATIO: f64 = 4.0;
const DIP_RATIO: f64 = 10.0;
/// Noise does not dip or peak by this ratio.
const QUIET_RATIO: f64 = 30.0;
/// A decay, unlike a pulse, stays over the last stretch for this many blocks.
const DECAY_BLOCKS: usize = 3;
/// This many echoes may go on after a file that ends between two of them.
const TRAIN_ECHOES: usize = 6;
/// Rounding to 16 bits leaves sparse noise too, with pulses under this size.
const MIN_PULSE: f64 = 1e-4;
const MAX_GATE_S: f64 = 1.0;
/// Shares of the energy in the last stretch: under the first it is noise even before a silence, under
/// the second it moves no figure much, and over the third it is too loud for a usable recording.
const FAINT_SHARE: f64 = 3e-5;
const SMALL_SHARE: f64 = 0.005;
const LARGE_SHARE: f64 = 0.2;

/// What is known of where a response came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provenance {
    /// A file or an array, which may have noise and stray sounds, and may have been cut off.
    Recording,
    /// A patch's, which has neither, but may have been stopped while it rang.
    Render,
    /// A patch's, until it had rung out.
    WholeRender,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// All of it is there, and all of it is sound.
    Complete,
    /// The file ends while the sound holds or grows. It is measured as it is, and has no decay time.
    Sustained,
    /// It has no noise, and would have gone on.
    CutOff,
    /// Each band may sink into a noise floor.
    Noisy,
    /// It ends in a level stretch that may be noise or sound, and that would move the figures.
    Ambiguous,
}

impl Ending {
    /// `samples` come after `lead`, and `zeros` frames of silence follow them.
    pub fn of(
        origin: Provenance,
        lead: &[f64],
        samples: &[f64],
        zeros: usize,
        rate_hz: f64,
    ) -> Self {
        let envelope = || BlockPowers::new(lead, samples, zeros, rate_hz);
        let ends_on_peak =
            || samples.last().is_some_and(|last| last.abs() == spectrum::peak(samples));
        match origin {
            Provenance::WholeRender => Self::Complete,
            Provenance::Render if zeros == 0 => Self::CutOff,
            Provenance::Render => envelope().map_or(Self::Complete, |it| it.after_silence()),
            // Noise does not end on the highest peak.
            Provenance::Recording if ends_on_peak() => {
                envelope().map_or(Self::Complete, |it| it.after_silence())
            }
            Provenance::Recording => envelope().map_or(Self::Noisy, |it| it.of_recording()),
        }
    }

    /// Of a sound that does not decay, but `stops` or lasts as long as the file.
    fn of_sound(stops: bool) -> Self {
        if stops { Self::Complete } else { Self::Sustained }
    }
}

struct BlockPowers<'a> {
    lead: &'a [f64],
    samples: &'a [f64],
    zeros: usize,
    rate_hz: f64,
    block: usize,
    /// Of each block of the samples' differences, which leave out rumble.
    powers: Vec<f64>,
    loudest: f64,
}

impl<'a> BlockPowers<'a> {
    fn new(lead: &'a [f64], samples: &'a [f64], zeros: usize, rate_hz: f64) -> Option<Self> {
        let block = ((BLOCK_S * rate_hz) as usize).min(samples.len() / MIN_BLOCKS);
        if block < 2 {
            return None;
        }
        let power = |start: usize| {
            // The last block is whole too, and overlaps the one before.
            let start = start.min(samples.len() - block);
            let before = start.checked_sub(1).map_or(0.0, |frame| samples[frame]);
            let own = &samples[start..start + block];
            ((own[0] - before).powi(2) + difference_energy(own)) / own.len() as f64
        };
        let powers: Vec<f64> = (0..samples.len()).step_by(block).map(power).collect();
        let loudest = spectrum::peak(&powers);
        Some(Self { lead, samples, zeros, rate_hz, block, powers, loudest })
    }

    fn is_silent(&self, power: f64) -> bool {
        power < SILENT * self.loudest
    }

    /// The silence after the last sound is the end, unless it is only the gap before another echo.
    fn after_silence(&self) -> Ending {
        let starts = |pair: &&[f64]| pair[1] > 1e3 * pair[0] && !self.is_silent(pair[1]);
        let gaps = self.powers.windows(2).filter(starts).count();
        let is_train = gaps + 1 >= TRAIN_ECHOES;
        let is_gap = self.zeros * gaps <= self.samples.len() + self.block;
        // Echoes that are closer than a block show no gaps.
        let is_brief = (self.zeros as f64) < BLOCK_S * self.rate_hz && gaps == 0;
        if self.zeros > 0 && (is_train && is_gap || is_brief) {
            Ending::CutOff
        } else {
            Ending::Complete
        }
    }

    fn of_recording(&self) -> Ending {
        let powers = &self.powers;
        let level = median(powers[powers.len() - powers.len() / 5..].to_vec());
        let last_loud = powers.iter().rposition(|&power| power > 1e-4 * self.loudest).unwrap_or(0);
        let has_gap = powers[..last_loud].iter().any(|&power| self.is_silent(power));
        if self.is_silent(median(powers.clone())) && (has_gap || self.is_silent(powers[1]))
            || has_gap && self.is_silent(level)
            || self.ends_in_cliff()
        {
            return self.after_silence();
        }
        let end = powers.iter().rposition(|&power| power * LEVEL_RATIO >= level).unwrap_or(0) + 1;
        let stops = self.zeros as f64 >= BLOCK_S * self.rate_hz
            || end < powers.len() && powers[powers.len() - 1] < 1e-3 * level;
        if self.grows() {
            return Ending::of_sound(stops);
        }
        let is_level = |power: &&f64| (level / DIP_RATIO..=level * LEVEL_RATIO).contains(*power);
        let start = end - powers[..end].iter().rev().take_while(is_level).count();
        if end - start < DECAY_BLOCKS {
            return if self.ends_in_echo(level) { Ending::Complete } else { Ending::Noisy };
        }
        self.of_last_stretch(start..end, level, has_gap, stops)
    }

    /// From the blocks at the end that are near `level`. `has_gap` is whether digital silence comes
    /// before them, and `stops` whether quiet follows.
    fn of_last_stretch(
        &self,
        blocks: Range<usize>,
        level: f64,
        has_gap: bool,
        stops: bool,
    ) -> Ending {
        let (powers, Range { start, end }) = (&self.powers, blocks);
        let as_sound = Ending::of_sound(stops);
        let stretch = &self.samples[start * self.block..self.samples.len().min(end * self.block)];
        let is_sparse = is_sparse(stretch);
        let is_computed = has_gap || is_sparse;
        let is_quiet = |power: &f64| QUIET_RATIO * power < level;
        let steps_up = powers[start.saturating_sub(2)..start].iter().any(is_quiet);
        let louder = powers[..start].iter().filter(|&&power| power > LEVEL_RATIO * level);
        let follows_decay = !steps_up && louder.count() >= DECAY_BLOCKS;
        let third = (end - start) / 3;
        let falls =
            mean(&powers[end - 2 * third..end - third]) > 1.2 * mean(&powers[end - third..end]);
        if follows_decay && (falls || !is_sparse) {
            // A decay that is stopped this early is a gate's. A later cut is a recording's.
            let is_early = 100.0 * level > median(powers[..powers.len() / 5].to_vec());
            let is_gated = falls && is_early && (stops || is_computed);
            return if is_gated { Ending::Complete } else { Ending::Noisy };
        }
        let share = energy(stretch) / energy(self.samples);
        let is_short = stretch.len() as f64 <= MAX_GATE_S * self.rate_hz;
        let is_quiet_before = self.lead_power().map(|power| power * LEVEL_RATIO < level);
        let is_quiet_between = powers[..start].iter().any(is_quiet);
        match share {
            // The same noise comes before the onset.
            _ if is_quiet_before == Some(false) => Ending::Noisy,
            FAINT_SHARE.. if is_computed || is_quiet_between => as_sound,
            FAINT_SHARE.. if is_short && (stops || is_quiet_before == Some(true)) => as_sound,
            ..SMALL_SHARE => Ending::Noisy,
            // A slow decay that was cut off.
            _ if falls && start == 0 => Ending::Noisy,
            LARGE_SHARE.. if is_short || start == 0 || is_quiet_before == Some(true) => as_sound,
            ..LARGE_SHARE if !is_short => Ending::Noisy,
            _ => Ending::Ambiguous,
        }
    }

    /// Whether it falls from near its peak to nothing in its last moment, as a render that was trimmed does.
    fn ends_in_cliff(&self) -> bool {
        let peak = spectrum::peak(self.samples);
        let last = |frames: usize| {
            spectrum::peak(&self.samples[self.samples.len().saturating_sub(frames)..])
        };
        last((BLOCK_S * self.rate_hz) as usize) > 0.1 * peak && last(4) < 1e-4 * peak
    }

    /// Whether it was trimmed at an echo, with next to no noise at `level` before that. What wraps
    /// round to the end of a swept measurement is faint, and follows a steady floor.
    fn ends_in_echo(&self, level: f64) -> bool {
        let (count, total) = (self.powers.len(), self.powers.iter().sum::<f64>());
        let echo = spectrum::peak(&self.powers[count - 2..]);
        let earlier = median(self.powers[count - count / 5 * 2..count - count / 5].to_vec());
        let is_steady = earlier < 2.0 * level && !self.is_silent(level);
        echo > QUIET_RATIO * level
            && level * (count as f64) < 1e-3 * total
            && (!is_steady || echo > SMALL_SHARE * total)
    }

    /// Whether it rises to its end, and that end has a share of the energy that noise would not.
    fn grows(&self) -> bool {
        let last_quarter = &self.powers[self.powers.len() - self.powers.len() / 4..];
        let quarters = growth::last_quarters(self.powers.len());
        growth::step_db(quarters.map(|quarter| self.powers[quarter].iter().sum()))
            .is_some_and(|step_db| step_db > 1.0)
            && mean(last_quarter) > 0.1 * mean(&self.powers)
    }

    /// That of the first half of what comes before the onset, if there is enough to tell.
    fn lead_power(&self) -> Option<f64> {
        let half = &self.lead[..self.lead.len() / 2];
        (half.len() >= 16).then(|| difference_energy(half) / half.len() as f64)
    }
}

fn difference_energy(samples: &[f64]) -> f64 {
    let later = samples.get(1..).unwrap_or_default();
    sum_over_pairs(later, samples, |sample, before| (sample - before).powi(2))
}

/// Whether it is pulses with silence between them, as velvet noise is.
fn is_sparse(samples: &[f64]) -> bool {
    let peak = spectrum::peak(samples);
    let silent = samples.iter().filter(|sample| sample.abs() < 1e-3 * peak).count();
    peak > MIN_PULSE && 2 * silent > samples.len()
}
