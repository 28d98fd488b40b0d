//! One period of a loop, whose end joins its start.

use realfft::RealFftPlanner;
use velour_core::rate::resampling;
use velour_core::{Fault, limits};

use super::clip::Clip;
use super::{Format, Stream};
use crate::{Notices, Result};

/// All of `stream`, which is called `name`.
pub fn read_period(stream: &mut dyn Stream, name: &str) -> Result<Clip> {
    let mut samples = Vec::new();
    while stream.pull(&mut samples)? {
        check_period(samples.len() as u64, name)?;
    }
    Ok(Clip { format: stream.format(), samples })
}

/// Refuses a loop of so many `samples` if it is too long to be held in memory.
pub fn check_period(samples: u64, name: &str) -> Result<(), Fault> {
    match samples > limits::SAMPLES as u64 {
        true => Err(Fault::new(format!(
            "{name} is too long for a loop: the limit is {} samples over all channels",
            limits::SAMPLES
        ))),
        false => Ok(()),
    }
}

/// The nearest whole number of frames that a period of `frames` has at another sample rate.
pub fn period_frames(frames: usize, from_hz: u32, to_hz: u32) -> usize {
    let exact = frames as f64 * f64::from(to_hz) / f64::from(from_hz);
    (exact.round() as usize).max(frames.min(1))
}

/// Resamples `period` to `frames` at `rate_hz`, through its Fourier series. A resampling filter would
/// see silence beyond both ends, and leave a click at the seam.
pub fn resample_period(
    period: Clip,
    (frames, rate_hz): (usize, u32),
    name: &str,
    notices: &Notices,
) -> Result<Clip> {
    let (own_frames, channels) = (period.frames(), period.format.channels);
    let format = Format { rate_hz, channels };
    if rate_hz != period.format.rate_hz {
        notices.note(resampling(name, period.format.rate_hz, rate_hz));
    }
    if frames == own_frames || own_frames == 0 {
        return Ok(Clip { format, ..period });
    }
    check_period(frames as u64 * channels as u64, name)?;
    let mut planner = RealFftPlanner::<f64>::new();
    let (forward, inverse) =
        (planner.plan_fft_forward(own_frames), planner.plan_fft_inverse(frames));
    // The harmonics that lie below both Nyquist frequencies.
    let kept = own_frames.min(frames).div_ceil(2);
    let mut resampled = Vec::new();
    for mut channel in period.channels() {
        let (mut own, mut series) = (forward.make_output_vec(), inverse.make_input_vec());
        forward.process(&mut channel, &mut own).expect("the plan made the buffers");
        series.iter_mut().zip(&own[..kept]).for_each(|(to, from)| *to = from / own_frames as f64);
        series[0].im = 0.0;
        let mut output = inverse.make_output_vec();
        inverse.process(&mut series, &mut output).expect("the series is that of a real signal");
        resampled.push(output);
    }
    Ok(Clip::from_channels(rate_hz, &resampled))
}
