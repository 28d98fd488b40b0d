//! Integrated loudness, by ITU-R BS.1770-4.
//!
//! ebur128 gives the K-weighted loudness of each block. The gating is done here, because a gain
//! moves blocks across the absolute gate, and the loudness that counts is that after the gain.

use ebur128::{Channel, EbuR128, Mode};
use velour_core::Fault;
use velour_files::Result;
use velour_files::audio::{BACK_PAIR, LFE, SIDE_PAIR, Speakers};
use velour_files::stream::Format;

pub const ABSOLUTE_GATE_LUFS: f64 = -70.0;
const RELATIVE_GATE: f64 = 0.1;
/// A block lasts 400 ms, and one begins every 100 ms.
const HOPS_PER_BLOCK: usize = 4;
const SURROUND_WEIGHT: f32 = 1.41;
/// The K-weighting's shelf lies at 1.7 kHz.
const MIN_RATE_HZ: u32 = 8_000;
const MAX_CHANNELS: usize = 64;
const MAX_ROUNDS: usize = 20;

pub struct LoudnessMeter {
    meter: EbuR128,
    channels: usize,
    /// The channels that count, each with the square root of its weight.
    gains: Vec<(usize, f32)>,
    hop_frames: usize,
    frames: usize,
    /// Of each block, as 10^(LUFS / 10).
    powers: Vec<f64>,
}

impl LoudnessMeter {
    pub fn new(format: Format, speakers: Option<Speakers>) -> Result<Self> {
        let weights =
            (0..format.channels).map(|channel| (channel, weight(speakers, channel).sqrt()));
        let gains: Vec<_> = weights.filter(|&(_, gain)| gain > 0.0).collect();
        let meter = EbuR128::new(gains.len() as u32, format.rate_hz, Mode::M).ok();
        let mut meter = meter.filter(|_| format.rate_hz >= MIN_RATE_HZ).ok_or_else(|| {
            Fault::new(format!(
                "loudness needs 1 to {MAX_CHANNELS} channels besides the LFE, and a sample rate of at least {MIN_RATE_HZ} Hz"
            ))
        })?;
        meter.set_channel_map(&vec![Channel::Center; gains.len()]).map_err(fault)?;
        let hop_frames = (format.rate_hz as usize + 5) / 10;
        Ok(Self {
            meter,
            channels: format.channels,
            gains,
            hop_frames,
            frames: 0,
            powers: Vec::new(),
        })
    }

    /// Measures interleaved frames.
    pub fn push(&mut self, mut samples: &[f32]) -> Result<()> {
        while !samples.is_empty() {
            let to_hop = self.hop_frames - self.frames % self.hop_frames;
            let now;
            (now, samples) = samples.split_at(samples.len().min(to_hop * self.channels));
            let mut weighted = Vec::with_capacity(now.len());
            for frame in now.chunks_exact(self.channels) {
                weighted.extend(self.gains.iter().map(|&(channel, gain)| gain * frame[channel]));
            }
            self.meter.add_frames_f32(&weighted).map_err(fault)?;
            self.frames += now.len() / self.channels;
            if self.frames.is_multiple_of(self.hop_frames) && !self.is_short() {
                self.powers.push(self.latest_power()?);
            }
        }
        Ok(())
    }

    /// Whether there is less than the one block that the standard needs.
    pub fn is_short(&self) -> bool {
        self.frames < HOPS_PER_BLOCK * self.hop_frames
    }

    /// The gain in dB that brings it to `target_lufs`. `None` if all is under the absolute gate.
    /// A short sound is measured as one block of its own length.
    pub fn gain_db(mut self, target_lufs: f64) -> Result<Option<f64>> {
        if self.is_short() && self.frames > 0 {
            let share = self.frames as f64 / (HOPS_PER_BLOCK * self.hop_frames) as f64;
            self.powers.push(self.latest_power()? / share);
        }
        let mut gain_db = None;
        for _ in 0..MAX_ROUNDS {
            let gate = power(ABSOLUTE_GATE_LUFS - gain_db.unwrap_or(0.0));
            let gated = self
                .mean_above(gate)
                .and_then(|mean| self.mean_above(gate.max(RELATIVE_GATE * mean)));
            let next = gated.map(|mean| target_lufs - 10.0 * mean.log10());
            if std::mem::replace(&mut gain_db, next) == next {
                break;
            }
        }
        Ok(gain_db)
    }

    fn latest_power(&self) -> Result<f64> {
        Ok(power(self.meter.loudness_momentary().map_err(fault)?))
    }

    fn mean_above(&self, gate: f64) -> Option<f64> {
        let passed = self.powers.iter().filter(|&&power| power > gate);
        let (sum, count) =
            passed.fold((0.0, 0.0), |(sum, count), power| (sum + power, count + 1.0));
        (count > 0.0).then(|| sum / count)
    }
}

/// Speakers from 60° to 120° round count more, and the LFE not at all. The standard leaves out
/// ambisonics, which is measured by its omnidirectional channel.
fn weight(speakers: Option<Speakers>, channel: usize) -> f32 {
    let mask = match speakers {
        None => return 1.0,
        Some(Speakers::Ambix) => return f32::from(channel == 0),
        // Furse and Malham store it 3 dB down.
        Some(Speakers::BFormat) => return 2.0 * f32::from(channel == 0),
        Some(Speakers::Mask(mask)) => mask,
    };
    // The back pair stands at 110° in 5.1, and at 135° or more behind a side pair.
    let surrounds = if mask & SIDE_PAIR == 0 { BACK_PAIR } else { SIDE_PAIR };
    match (0..u32::BITS).map(|bit| 1 << bit).filter(|bit| mask & bit != 0).nth(channel) {
        Some(LFE) => 0.0,
        Some(bit) if bit & surrounds != 0 => SURROUND_WEIGHT,
        _ => 1.0,
    }
}

fn power(lufs: f64) -> f64 {
    10f64.powf(lufs / 10.0)
}

fn fault(error: ebur128::Error) -> Fault {
    Fault::new(format!("cannot measure the loudness: {error}"))
}
