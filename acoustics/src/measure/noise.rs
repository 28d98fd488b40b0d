//! Finds where a band of a recording meets its noise, whatever the shape of the sound.
//!
//! Lundeby's method assumes one decay that sinks into the noise. Its result is kept only if the
//! response confirms it. Otherwise the curve runs past the last sound.

use super::floor::NoiseFloor;
use super::{MeasureError, lundeby};
use crate::running_energy::EnergySlice;
use crate::statistics::{mean, median};

const BLOCK_S: f64 = 0.01;
const MIN_BLOCKS: usize = 32;
const WINDOW_BLOCKS: usize = 8;
/// Ratios over the noise. A block at the first is sound, and so is a window at the second. Uneven noise
/// can reach those too, so they overrule Lundeby's method only with a share of the energy, or at the third.
const LOUD_BLOCK: f64 = 20.0;
const FAINT_WINDOW: f64 = 2.0;
const CLEAR: f64 = 100.0;
/// What is less than this many times the noise may go unseen.
const UNSEEN: f64 = 8.0;
const FAINT_SHARE: f64 = 0.005;
/// Sound with less of the energy moves no figure.
const NEGLIGIBLE_SHARE: f64 = 1e-5;
/// A swept measurement leaves distortion products in its last tenth, with less of the energy than this.
const DISTORTION_SHARE: f64 = 0.01;
/// A floor under this share of the energy is no recording's.
const SILENT: f64 = 1e-14;

/// For a recording in a band that is `width_hz` wide.
pub(super) fn find(
    sound: EnergySlice<'_>,
    width_hz: f64,
    rate_hz: f64,
) -> Result<NoiseFloor, MeasureError> {
    let sound = lundeby::before_fade_out(sound);
    let iterated = lundeby::find(sound, rate_hz);
    let block = (BLOCK_S.max(2.0 / width_hz) * rate_hz) as usize;
    let Some(envelope) = NoiseEnvelope::new(sound, block.min(sound.frames() / MIN_BLOCKS)) else {
        return iterated;
    };
    match iterated {
        Ok(floor) if envelope.confirms(&floor) => {
            Ok(NoiseFloor { left_out: envelope.left_out(&floor), ..floor })
        }
        _ => envelope.past_last_sound().map_or(iterated, Ok),
    }
}

struct NoiseEnvelope<'a> {
    sound: EnergySlice<'a>,
    block: usize,
    /// The mean power of each block.
    levels: Vec<f64>,
    /// The usual power at the end, which the noise cannot be over.
    floor: f64,
}

impl<'a> NoiseEnvelope<'a> {
    fn new(sound: EnergySlice<'a>, block: usize) -> Option<Self> {
        let sum = |own: EnergySlice<'_>| own.energy() / block as f64;
        let mut levels: Vec<f64> = (block > 0).then(|| sound.chunks(block).map(sum).collect())?;
        let last_tenth = sound.frames() - sound.frames() / 10;
        let fifth = (sound.frames() - last_tenth).div_ceil(5);
        let floor =
            median(sound.slice(last_tenth..).chunks(fifth).map(EnergySlice::power).collect());
        let earlier = sound.slice(last_tenth - 5 * fifth..last_tenth).power();
        let total: f64 = levels.iter().sum();
        let last_levels = &mut levels[last_tenth / block..];
        let excess: f64 = last_levels.iter().map(|level| level - floor).sum();
        let is_steady =
            floor > SILENT * total && (floor / UNSEEN..FAINT_WINDOW * floor).contains(&earlier);
        if is_steady && excess < DISTORTION_SHARE * total {
            last_levels.iter_mut().for_each(|level| *level = level.min(floor));
        }
        // A sound may fill the last tenth.
        let floor = if CLEAR * earlier < floor { earlier } else { floor };
        Some(Self { sound, block, levels, floor })
    }

    /// The blocks that are loud themselves, or are in a window that is `ratio` times the noise.
    fn sounding(&self, ratio: f64) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.levels.len()).filter(move |&index| {
            let level = self.levels[index];
            let window = &self.levels[(index + 1).saturating_sub(WINDOW_BLOCKS)..=index];
            level > LOUD_BLOCK.max(ratio) * self.floor
                || level > ratio * self.floor && median(window.to_vec()) > ratio * self.floor
        })
    }

    /// The block after the last sound.
    fn quiet_from(&self) -> usize {
        self.sounding(FAINT_WINDOW).next_back().map_or(0, |index| index + 1)
    }

    /// Over the noise.
    fn energy(&self, blocks: impl Iterator<Item = usize>) -> f64 {
        blocks.map(|index| self.levels[index] - self.floor).sum::<f64>() * self.block as f64
    }

    /// The energy of the sound beyond a floor's end, so far as that is more than the decay explains.
    fn beyond(&self, floor: &NoiseFloor, ratio: f64) -> f64 {
        let end = floor.end.div_ceil(self.block);
        self.energy(self.sounding(ratio).rev().take_while(|&index| index >= end)) - 2.0 * floor.lost
    }

    /// The same of all that is over the noise, as far as a faint sound may go on.
    fn left_out(&self, floor: &NoiseFloor) -> f64 {
        let (end, quiet) = (floor.end.div_ceil(self.block), self.quiet_from());
        let blocks = end..self.levels.len().min(quiet + quiet.saturating_sub(end));
        (self.energy(blocks) - floor.lost).max(0.0)
    }

    /// Whether no sound is left out beyond the floor's end, and none is made up there.
    fn confirms(&self, floor: &NoiseFloor) -> bool {
        let total = self.energy(0..self.levels.len()).abs();
        // Noise that is uneven to the very end shows no floor for a faint sound to stand over.
        let is_even = 9 * (self.levels.len() - self.quiet_from()) > self.levels.len();
        self.beyond(floor, CLEAR) <= NEGLIGIBLE_SHARE * total
            && self.beyond(floor, if is_even { FAINT_WINDOW } else { LOUD_BLOCK })
                <= FAINT_SHARE * total
            && (floor.lost <= NEGLIGIBLE_SHARE * total
                || !is_even && floor.noise > 0.0
                || !self.has_stopped_before(floor))
    }

    fn has_stopped_before(&self, floor: &NoiseFloor) -> bool {
        // Over its last two time constants, a decay has e² − 1 times the energy that is lost.
        let last = self
            .sound
            .slice(floor.end.saturating_sub((2.0 * floor.time_constant) as usize)..floor.end);
        if (last.power() - floor.noise) * last.frames() as f64 <= floor.lost {
            return true;
        }
        // With no noise, it must go on falling to the end, and not drop to a level stretch.
        let quiet = self.quiet_from();
        let (first, second) = self.levels[quiet..].split_at((self.levels.len() - quiet) / 2);
        let fall = ((first.len() * self.block) as f64 / floor.time_constant).exp();
        let is_level =
            8 * first.len() > self.levels.len() && mean(first) < fall.sqrt() * mean(second);
        floor.noise == 0.0 && (is_level || last.power() > CLEAR * self.floor)
    }

    /// `None` if nothing stands over the noise.
    fn past_last_sound(&self) -> Option<NoiseFloor> {
        let (last, count) = (self.quiet_from(), self.levels.len());
        self.sounding(UNSEEN).next()?;
        // A decay goes on under the noise, where its energy still adds up.
        let end = last + (last / 4 + 1).min((count - last) / 2);
        let quiet = if count - end >= 3 { &self.levels[end..count - 1] } else { &[self.floor][..] };
        let noise = mean(quiet).min(FAINT_WINDOW * self.floor);
        let variance = mean(&quiet.iter().map(|level| (level - noise).powi(2)).collect::<Vec<_>>());
        // The noise's own unevenness up to the end, and the error of its mean.
        let blocks = end as f64 * (1.0 + end as f64 / quiet.len() as f64);
        // A sound that lasts to the very end may have gone on.
        let faint = if last == count { count - 2..count } else { last..end };
        let unseen = UNSEEN * noise + self.energy(faint).abs() / self.block as f64;
        Some(NoiseFloor {
            noise,
            end: self.sound.frames().min(end * self.block),
            lost: 0.0,
            time_constant: 1.0,
            uncertainty: (2.0 * (variance * blocks).sqrt() + unseen) * self.block as f64,
            left_out: 0.0,
        })
    }
}
