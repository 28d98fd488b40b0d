//! The interpolation methods of a fractional delay, and how many samples each needs.

use velour_acoustics::fir;
use velour_core::call::{FromValue, Value};
use velour_core::circuit::MAX_SINC_RADIUS;
use velour_core::data::Text;

/// Half the taps of the sinc kernel.
pub const SINC_RADIUS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Interpolation {
    None,
    Linear,
    /// Third-order Lagrange.
    Cubic,
    /// First-order Thiran.
    Allpass,
    /// Kaiser-windowed, with this many taps on each side.
    Sinc(usize),
}

impl Interpolation {
    pub const NAMES: [&str; 5] = ["none", "linear", "cubic", "allpass", "sinc"];
    const ALL: [Self; 5] =
        [Self::None, Self::Linear, Self::Cubic, Self::Allpass, Self::Sinc(SINC_RADIUS)];

    pub fn name(self) -> &'static str {
        Self::NAMES
            [Self::ALL.iter().position(|&known| known == self).unwrap_or(Self::ALL.len() - 1)]
    }

    /// The shortest time, in samples, at which the kernel needs no present sample.
    pub fn reach(self) -> usize {
        match self {
            Self::None | Self::Linear => 1,
            Self::Cubic | Self::Allpass => 2,
            Self::Sinc(half) => half,
        }
    }

    /// A sinc cannot read the future, so a short delay gets a shorter one, and at last a cubic.
    pub fn fitted_to(self, shortest: f64) -> Self {
        match self {
            Self::Sinc(_) if shortest < 2.0 => Self::Cubic,
            Self::Sinc(half) => Self::Sinc(half.min(shortest as usize + 1)),
            other => other,
        }
    }
}

impl FromValue for Interpolation {
    fn from_value(value: &Value) -> Option<Self> {
        let text = Text::from_value(value)?;
        Self::NAMES.iter().position(|&name| name == text.as_str()).map(|index| Self::ALL[index])
    }
}

/// Fills `taps` with a sinc, oldest sample first, and does not allocate. The window widens with the
/// kernel, to 90 dB at full length.
pub fn exact_sinc_taps(fraction: f64, taps: &mut [f64]) {
    fir::fill_fractional_sinc(fraction, (1.6 * (taps.len() / 2) as f64).min(9.0), taps);
    taps.reverse();
}

/// [`exact_sinc_taps`], rounded.
pub fn sinc_taps(fraction: f64, taps: &mut [f32]) {
    let exact = &mut [0.0; 2 * MAX_SINC_RADIUS][..taps.len()];
    exact_sinc_taps(fraction, exact);
    taps.iter_mut().zip(exact).for_each(|(tap, exact)| *tap = *exact as f32);
}
