//! Turns samples into integers.

use velour_acoustics::random::Random;

/// How samples are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleFormat {
    Float32,
    Signed24,
    /// With triangular dither, which is the same on every run.
    Signed16,
}

impl SampleFormat {
    pub fn bits(self) -> u16 {
        match self {
            Self::Float32 => 32,
            Self::Signed24 => 24,
            Self::Signed16 => 16,
        }
    }
}

pub(super) struct Quantiser {
    full_scale: f64,
    dither: Option<Random>,
    pub clipped_samples: u64,
    pub peak: f32,
}

impl Quantiser {
    pub fn new(format: SampleFormat) -> Self {
        let dither = (format == SampleFormat::Signed16).then(|| Random::new(0, usize::MAX));
        Self {
            full_scale: 2f64.powi(i32::from(format.bits()) - 1),
            dither,
            clipped_samples: 0,
            peak: 0.0,
        }
    }

    pub fn quantise(&mut self, sample: f32) -> i32 {
        self.clipped_samples += u64::from(sample.abs() > 1.0);
        self.peak = self.peak.max(sample.abs());
        let dither = self.dither.as_mut().map_or(0.0, |random| random.uniform() - random.uniform());
        (f64::from(sample) * self.full_scale + dither)
            .round()
            .clamp(-self.full_scale, self.full_scale - 1.0) as i32
    }
}
