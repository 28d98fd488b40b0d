//! Between NumPy's arrays and clips.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use velour_core::{Fault, limits};
use velour_runtime::Result;
use velour_runtime::stream::{Clip, Format, Stream};

use crate::work::Work;

pub type Audio<'py> = PyReadonlyArray2<'py, f32>;
pub type Rendered<'py> = Bound<'py, PyArray2<f32>>;

/// An array's frames, which can be read without the GIL.
#[derive(Clone, Copy)]
pub struct Frames<'a> {
    samples: &'a [f32],
    channels: usize,
}

impl<'a> Frames<'a> {
    pub fn of(array: &'a Audio<'_>) -> PyResult<Self> {
        // `as_slice` would also take Fortran order, and give the channels one after the other.
        if !array.is_c_contiguous() || !(1..=limits::CHANNELS).contains(&array.shape()[1]) {
            return Err(PyValueError::new_err(format!(
                "audio must be in C order, with 1 to {} channels",
                limits::CHANNELS
            )));
        }
        Ok(Self { samples: array.as_slice()?, channels: array.shape()[1] })
    }

    /// `name` is what a message calls it.
    pub fn clip(self, rate_hz: u32, name: &str) -> Result<Clip> {
        let clip = Clip {
            format: Format { rate_hz: checked_rate(rate_hz)?, channels: self.channels },
            samples: self.samples.to_vec(),
        };
        // With no early exit, this is vectorised.
        if clip.samples.iter().fold(true, |all, sample| all & sample.is_finite()) {
            return Ok(clip);
        }
        let index = clip.samples.iter().position(|sample| !sample.is_finite()).unwrap_or(0);
        let (frame, channel) = (index / self.channels, index % self.channels);
        Err(Fault::new(format!(
            "in {name}, frame {frame} of channel {channel} is not a finite 32-bit number"
        ))
        .into())
    }
}

pub fn checked_rate(rate_hz: u32) -> Result<u32> {
    let (low, high) = limits::RATE_HZ.into_inner();
    let fault = || Fault::new(format!("a rate is from {low} to {high} Hz, not {rate_hz}")).into();
    Some(rate_hz).filter(|rate_hz| limits::RATE_HZ.contains(rate_hz)).ok_or_else(fault)
}

/// All of `stream`, or its first `frames`, unless Ctrl-C or the end of the memory comes first.
pub fn collect(stream: &mut dyn Stream, frames: Option<u64>, work: &Work) -> Result<Clip> {
    let (format, mut samples) = (stream.format(), Vec::<f32>::new());
    let count =
        |frames: u64| usize::try_from(frames).unwrap_or(usize::MAX).saturating_mul(format.channels);
    let most = frames.map_or(usize::MAX, count);
    let mut chunk = Vec::new();
    while samples.len() < most && stream.pull(&mut chunk)? {
        let expected =
            stream.expected_frames().map_or(0, count).min(most).saturating_sub(samples.len());
        samples
            .try_reserve(expected.max(chunk.len()))
            .map_err(|_| Fault::new("the output does not fit in memory"))?;
        samples.append(&mut chunk);
        work.go_on()?;
    }
    samples.truncate(most);
    samples.shrink_to_fit();
    Ok(Clip { format, samples })
}

pub fn to_array(py: Python<'_>, clip: Clip) -> PyResult<Rendered<'_>> {
    let shape = [clip.frames(), clip.format.channels];
    PyArray1::from_vec(py, clip.samples).reshape(shape)
}
