//! Between NumPy's arrays and clips.

use std::ops::Range;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use velour_core::contract::are_finite;
use velour_core::{Fault, limits};
use velour_files::Result;
use velour_files::stream::{BoxedStream, CHUNK_SAMPLES, Clip, Format, Stream};

use crate::native_call::NativeCall;

/// Room for what one pull may give.
const SPARE_SAMPLES: usize = 4 * CHUNK_SAMPLES;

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
        self.check_finite(0..self.samples.len(), name)?;
        Ok(Clip { format: self.format(rate_hz)?, samples: self.samples.to_vec() })
    }

    /// The same with no copy of the whole, which would cost a light patch a fifth of its time.
    ///
    /// # Safety
    /// The stream must be dropped before the array's borrow ends.
    #[allow(unsafe_code)]
    pub unsafe fn stream(self, rate_hz: u32, name: String) -> Result<BoxedStream> {
        // SAFETY: only the lifetime changes, and the caller keeps to the true one.
        let frames = unsafe { std::mem::transmute::<Self, Frames<'static>>(self) };
        Ok(Box::new(ArrayReader { frames, format: self.format(rate_hz)?, name, next: 0 }))
    }

    fn format(self, rate_hz: u32) -> Result<Format> {
        Ok(Format { rate_hz: checked_rate(rate_hz)?, channels: self.channels })
    }

    fn check_finite(self, places: Range<usize>, name: &str) -> Result<()> {
        let samples = &self.samples[places.clone()];
        if are_finite(samples) {
            return Ok(());
        }
        let index =
            places.start + samples.iter().position(|sample| !sample.is_finite()).unwrap_or(0);
        let (frame, channel) = (index / self.channels, index % self.channels);
        Err(Fault::new(format!(
            "in {name}, frame {frame} of channel {channel} is not a finite 32-bit number"
        ))
        .into())
    }
}

struct ArrayReader {
    frames: Frames<'static>,
    format: Format,
    name: String,
    next: usize,
}

impl Stream for ArrayReader {
    fn format(&self) -> Format {
        self.format
    }

    fn expected_frames(&self) -> Option<u64> {
        Some((self.frames.samples.len() / self.format.channels) as u64)
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let end = self
            .frames
            .samples
            .len()
            .min(self.next + CHUNK_SAMPLES.next_multiple_of(self.format.channels));
        self.frames.check_finite(self.next..end, &self.name)?;
        samples.extend_from_slice(&self.frames.samples[self.next..end]);
        Ok(std::mem::replace(&mut self.next, end) < end)
    }
}

pub fn checked_rate(rate_hz: u32) -> Result<u32> {
    let (low, high) = limits::RATE_HZ.into_inner();
    let fault = || Fault::new(format!("a rate is from {low} to {high} Hz, not {rate_hz}")).into();
    Some(rate_hz).filter(|rate_hz| limits::RATE_HZ.contains(rate_hz)).ok_or_else(fault)
}

/// All of `stream`, or its first `frames`, unless Ctrl-C or the end of the memory comes first.
pub fn collect(stream: &mut dyn Stream, frames: Option<u64>, call: &NativeCall) -> Result<Clip> {
    let (format, mut samples) = (stream.format(), Vec::<f32>::new());
    let count =
        |frames: u64| usize::try_from(frames).unwrap_or(usize::MAX).saturating_mul(format.channels);
    let most = frames.map_or(usize::MAX, count);
    while samples.len() < most {
        let expected =
            stream.expected_frames().map_or(0, count).min(most).saturating_sub(samples.len());
        let room = samples.capacity();
        samples
            .try_reserve(expected + SPARE_SAMPLES)
            .map_err(|_| Fault::new("the output does not fit in memory"))?;
        if samples.capacity() > room {
            ask_for_huge_pages(&mut samples);
        }
        if !stream.pull(&mut samples)? {
            break;
        }
        call.go_on()?;
    }
    samples.truncate(most);
    samples.shrink_to_fit();
    Ok(Clip { format, samples })
}

/// As NumPy does for its own large arrays: touching each small page for the first time is slow.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_for_huge_pages(samples: &mut Vec<f32>) {
    const HUGE_PAGE_BYTES: usize = 2 << 20;
    let spare = samples.spare_capacity_mut();
    let (start, bytes) = (spare.as_mut_ptr().cast::<u8>(), size_of_val(spare));
    let skipped = start.align_offset(HUGE_PAGE_BYTES);
    if let Some(length) = bytes.checked_sub(skipped).filter(|&length| length >= HUGE_PAGE_BYTES) {
        // SAFETY: the pages lie within the vector's own memory, and this advice changes no contents.
        unsafe {
            libc::madvise(
                start.add(skipped).cast(),
                length / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut Vec<f32>) {}

pub fn to_array(py: Python<'_>, clip: Clip) -> PyResult<Rendered<'_>> {
    let shape = [clip.frames(), clip.format.channels];
    PyArray1::from_vec(py, clip.samples).reshape(shape)
}
