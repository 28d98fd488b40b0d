//! Finds time zero, past any click or cough that comes before the response.

use crate::spectrum::{self, RunningEnergy};

/// ISO 3382-1: the onset is where the response first comes within 20 dB of its peak.
const THRESHOLD: f64 = 0.1;
const BLOCK_S: f64 = 0.005;
/// A response starts where the power over the first time is this many times that over the second,
/// which comes before it.
const START_S: f64 = 0.05;
pub(super) const PAUSE_S: f64 = 0.1;
const LEAST_RISE: f64 = 20.0;
/// A pulse is the direct sound if it has this share of the energy or is the peak, and the rest comes
/// within this time: in a recording, and in a render.
const DIRECT_SHARE: f64 = 0.05;
const LONGEST_PREDELAY_S: (f64, f64) = (0.3, 0.5);
/// What has this share is no stray sound, unless a response with a higher peak follows.
const MOST_SHARE: f64 = 0.5;
/// A later sound lifts the power over the first time by a ratio over that in the second before it,
/// and has a share of the energy.
const LATER_S: (f64, f64) = (0.01, 0.05);
const LATER_RISE: f64 = 8.0;
const LATER_SHARE: f64 = 3e-4;

/// How time zero is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeZero {
    /// The first sound within 20 dB of the peak: for what is computed, and has no stray sounds.
    FirstSound,
    /// The same, after any stray sound.
    PastStrays,
    /// In seconds from the start.
    At(f64),
}

/// Places are in frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Onset {
    pub frame: usize,
    pub choice: Option<OnsetChoice>,
}

/// What else might have been taken for the onset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OnsetChoice {
    /// A sound at `frame`, with this share of the energy, is left out.
    Skipped { frame: usize, share: f64 },
    /// The onset is a lone pulse, and a louder sound starts here after a pause.
    Kept { rest: usize },
}

impl Onset {
    pub fn find(channel: &[f64], rate_hz: f64, zero: TimeZero) -> Self {
        let first = spectrum::first_at_share(channel, THRESHOLD).unwrap_or(0);
        let plain = Self { frame: first, choice: None };
        match zero {
            TimeZero::FirstSound => plain,
            TimeZero::At(seconds) => {
                Self { frame: ((seconds * rate_hz).round() as usize).min(channel.len()), ..plain }
            }
            TimeZero::PastStrays => past_strays(channel, first, rate_hz).unwrap_or(plain),
        }
    }
}

/// Where the loudest sound starts that comes after the early reflections and is no part of the decay.
pub(super) fn later_sound(samples: &[f64], rate_hz: f64) -> Option<usize> {
    let [window, before] =
        [LATER_S.0, LATER_S.1].map(|seconds| ((seconds * rate_hz) as usize).max(2));
    // Differences leave out rumble, which swells by itself.
    let energy =
        RunningEnergy::new(&samples.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>());
    let is_new = |&frame: &usize| {
        let usual = energy.before(frame, before) * window as f64 / before as f64;
        energy.after(frame, window)
            > (LATER_RISE * usual).max(LATER_SHARE * energy.after(0, samples.len()))
    };
    let starts = ((PAUSE_S * rate_hz) as usize..samples.len()).step_by(window / 2).filter(is_new);
    let start = starts
        .max_by(|&one, &other| energy.after(one, window).total_cmp(&energy.after(other, window)))?;
    let sound = &samples[start..samples.len().min(start + window)];
    Some(start + spectrum::first_at_share(sound, 0.5).unwrap_or(0))
}

fn past_strays(channel: &[f64], first: usize, rate_hz: f64) -> Option<Onset> {
    let frames = |seconds: f64| (seconds * rate_hz) as usize;
    let (energy, block) = (RunningEnergy::new(channel), frames(BLOCK_S).max(1));
    let start = latest_start(channel, &energy, first, rate_hz)?;
    let pause = frames(PAUSE_S).min(start - first - block);
    let (peak, quiet) = (spectrum::peak(&channel[start..]), energy.before(start, pause));
    let threshold = (THRESHOLD * peak).max(5.0 * (quiet / pause as f64).sqrt()).min(0.5 * peak);
    let onset = start + spectrum::first_at(&channel[start..], threshold).unwrap_or(0);

    let before = &channel[..start];
    let (early, height) = (energy.before(start, start), spectrum::peak(before));
    let share = early / energy.after(0, channel.len());
    let top = spectrum::first_at(before, height).unwrap_or(0);
    let is_pulse = energy.after(top.saturating_sub(block / 2), 2 * block) > 0.5 * early;
    let has_tail =
        energy.after(start, onset - start + 2 * block) < 0.8 * energy.after(start, channel.len());
    let delay = onset - first;
    // A render has no noise around its direct path, and its predelay can be longer than a room's.
    let is_rendered = quiet <= 1e-12 * early;
    let longest = if is_rendered { LONGEST_PREDELAY_S.1 } else { LONGEST_PREDELAY_S.0 };
    let is_direct = delay < frames(PAUSE_S)
        || share >= MOST_SHARE && (height >= peak || !has_tail)
        || is_rendered && first == 0 && share >= DIRECT_SHARE
        || is_pulse && delay < frames(longest) && (share >= DIRECT_SHARE || height >= peak);
    Some(if is_direct {
        Onset {
            frame: first,
            choice: (share < DIRECT_SHARE).then_some(OnsetChoice::Kept { rest: onset }),
        }
    } else {
        Onset { frame: onset, choice: Some(OnsetChoice::Skipped { frame: first, share }) }
    })
}

/// The last place at which, after a pause, something begins that outdoes all before it in its peak or
/// in its power.
fn latest_start(
    channel: &[f64],
    energy: &RunningEnergy,
    first: usize,
    rate_hz: f64,
) -> Option<usize> {
    let frames = |seconds: f64| ((seconds * rate_hz) as usize).max(1);
    let (block, window) = (frames(BLOCK_S), frames(START_S));
    let peaks: Vec<f64> = channel.chunks(block).map(spectrum::peak).collect();
    let (mut peak_before, mut power_before, mut found) = (0.0f64, 0.0f64, None);
    for (index, start) in (0..channel.len()).step_by(block).enumerate() {
        power_before = power_before.max(energy.before(start, window));
        // Two blocks are left between, for the rise of the direct sound and the fall of a click.
        let pause = frames(PAUSE_S).min(start.saturating_sub(first + 2 * block));
        let power = energy.after(start, window);
        let ahead = &peaks[index..peaks.len().min(index + window / block)];
        if 2 * pause >= window
            && power * pause as f64 > LEAST_RISE * energy.before(start, pause) * window as f64
            && (spectrum::peak(ahead) > peak_before || power > power_before)
            // The rise itself is in this block or the next.
            && energy.after(start, 2 * block) * pause as f64
                > 0.5 * LEAST_RISE * energy.before(start, pause) * (2 * block) as f64
            && found.is_none_or(|earlier| start > earlier + frames(PAUSE_S))
        {
            found = Some(start);
        }
        peak_before = peak_before.max(peaks[index]);
    }
    found
}
