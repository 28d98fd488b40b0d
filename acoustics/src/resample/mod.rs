//! Sample-rate conversion of recordings and of filters.

mod causal;

use num_integer::Integer;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The kernel's length at the lower rate, which keeps the band flat to 0.97 of that Nyquist.
const KERNEL_SAMPLES: u64 = 1024;
/// The share of the lower rate's band that would hold as much of a white signal's energy.
pub const ENERGY_BAND: f64 = 0.986;

/// The largest term of a ratio in lowest terms; a transform is several times as long.
const LARGEST_TERM: u64 = 1 << 20;

/// A change of rate: `to` samples for every `from`, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conversion {
    from: u64,
    to: u64,
}

impl Conversion {
    /// `None` if a rate is zero, or the two have so little in common that it would take gigabytes.
    pub fn new(from: u64, to: u64) -> Option<Self> {
        let common = from.gcd(&to);
        let (from, to) = (from.checked_div(common)?, to.checked_div(common)?);
        (from.min(to) > 0 && from.max(to) <= LARGEST_TERM).then_some(Self { from, to })
    }

    pub fn is_identity(self) -> bool {
        self.from == self.to
    }

    /// The frames that cover as much time as `frames` did.
    pub fn frames(self, frames: u64) -> u64 {
        (u128::from(frames) * u128::from(self.to)).div_ceil(self.from.into()) as u64
    }

    /// The recording at the new rate, with its amplitude and timing kept.
    pub fn recording(self, samples: &[f64]) -> Vec<f64> {
        if self.is_identity() {
            return samples.to_vec();
        }
        let (mut converted, zero) = self.with_ringing(samples);
        converted.truncate(zero + self.frames(samples.len() as u64) as usize);
        converted.split_off(zero)
    }

    /// The filter at the new rate, with its frequency response kept and no latency.
    pub fn filter(self, taps: &[f64]) -> Vec<f64> {
        if self.is_identity() {
            return taps.to_vec();
        }
        let (mut converted, zero) = self.with_ringing(taps);
        let ratio = self.to as f64 / self.from as f64;
        converted.iter_mut().for_each(|tap| *tap /= ratio);
        let mut filter = causal::fold(&converted, zero, 0.5 / ratio.max(1.0));
        let floor = 1e-7 * filter.iter().fold(0.0, |peak: f64, tap| peak.max(tap.abs()));
        let ring_end = filter.iter().rposition(|tap| tap.abs() > floor).map_or(0, |last| last + 1);
        filter.truncate(ring_end.max(self.frames(taps.len() as u64) as usize));
        filter
    }

    /// [`Self::filter`] for many that begin quietly, and so need no folding. They are converted as
    /// one signal, with `gap` samples between them.
    pub fn late_filters(self, filters: &[Vec<f64>], gap: usize) -> Vec<Vec<f64>> {
        let longest = filters.iter().map(Vec::len).max().unwrap_or(0) as u64;
        let stride =
            (longest + gap as u64 * self.from.div_ceil(self.to)).next_multiple_of(self.from);
        let padded = filters.iter().flat_map(|taps| {
            taps.iter().copied().chain(std::iter::repeat(0.0)).take(stride as usize)
        });
        let (kept, gain) = (self.frames(longest + 16) as usize, self.from as f64 / self.to as f64);
        let converted = self.recording(&padded.collect::<Vec<_>>());
        converted
            .chunks(self.frames(stride) as usize)
            .map(|taps| taps.iter().take(kept).map(|tap| tap * gain).collect())
            .collect()
    }

    /// The converted samples with the kernel's ringing on both sides, and the index of time zero.
    fn with_ringing(self, samples: &[f64]) -> (Vec<f64>, usize) {
        let mut resampler = Resampler::new(self, 1);
        let mut padded = samples.to_vec();
        padded.resize(
            (samples.len().div_ceil(resampler.input_frames()) + 1) * resampler.input_frames(),
            0.0,
        );
        let mut converted = Vec::new();
        for chunk in padded.chunks_exact(resampler.input_frames()) {
            converted.extend_from_slice(resampler.process(chunk));
        }
        (converted, resampler.delay_frames())
    }
}

/// Converts a stream in chunks of one size, without allocating.
pub struct Resampler {
    transform: Fft<f64>,
    channels: usize,
    output: Vec<f64>,
}

impl Resampler {
    pub fn new(conversion: Conversion, channels: usize) -> Self {
        Self::with_kernel(conversion, channels, KERNEL_SAMPLES)
    }

    /// A shorter kernel has less delay, and is flat over less of the band. A conversion and its
    /// inverse have chunks that last equally long.
    pub fn with_kernel(conversion: Conversion, channels: usize, kernel_samples: u64) -> Self {
        let Conversion { from, to } = conversion;
        // With an even multiple both transforms are even, and the delay is a whole number of frames.
        let chunk = (from * kernel_samples.div_ceil(from.min(to)).next_multiple_of(2)) as usize;
        let window = WindowFunction::BlackmanHarris2;
        let transform = Fft::new_custom(
            from as usize,
            to as usize,
            chunk,
            1,
            channels,
            window,
            FixedSync::Both,
        )
        .expect("a conversion's rates are not zero");
        Self { output: vec![0.0; transform.output_frames_max() * channels], transform, channels }
    }

    /// The frames that each call of [`Self::process`] takes.
    pub fn input_frames(&self) -> usize {
        self.transform.input_frames_next()
    }

    /// The output frames before the one that stands for the input's first.
    pub fn delay_frames(&self) -> usize {
        self.transform.output_delay()
    }

    /// Forgets the chunks so far.
    pub fn reset(&mut self) {
        self.transform.reset();
    }

    /// Converts [`Self::input_frames`] interleaved frames.
    pub fn process(&mut self, input: &[f64]) -> &[f64] {
        const SIZES: &str = "the buffers hold one chunk";
        let output_frames = self.transform.output_frames_max();
        let input = InterleavedSlice::new(input, self.channels, self.input_frames()).expect(SIZES);
        let mut output =
            InterleavedSlice::new_mut(&mut self.output, self.channels, output_frames).expect(SIZES);
        self.transform.process_into_buffer(&input, &mut output, None).expect(SIZES);
        &self.output
    }
}
