//! IIR filter parts of first and second order, with coefficients for each channel.

/// The second-order section (b0 + b1 z⁻¹ + b2 z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    /// b0, b1 and b2.
    pub b: [f64; 3],
    /// a1 and a2.
    pub a: [f64; 2],
}

impl Section {
    /// The section that changes nothing.
    pub const WIRE: Self = Self { b: [1.0, 0.0, 0.0], a: [0.0, 0.0] };

    /// `gain` / (1 − `pole` z⁻¹).
    pub fn one_pole(gain: f64, pole: f64) -> Self {
        Self { b: [gain, 0.0, 0.0], a: [-pole, 0.0] }
    }

    /// How many numbers [`Self::state_variable`] gives.
    pub const SETTINGS: usize = 10;

    /// The settings of its time-varying variant, or `None` if it is unstable. The first five are
    /// the equivalent state-variable filter: the integrators' gain, the damping, and the weights of
    /// the lowpass, bandpass and highpass outputs. Then come `b` and `a`, for use between ramps.
    pub fn state_variable(&self) -> Option<[f64; Self::SETTINGS]> {
        let Section { b: [b0, b1, b2], a: [a1, a2] } = *self;
        let (at_dc, at_nyquist) = (1.0 + a1 + a2, 1.0 - a1 + a2);
        let gain = (at_dc / at_nyquist).sqrt();
        let damping = 2.0 * (1.0 - a2) / (at_dc * at_nyquist).sqrt();
        let (low, high) = ((b0 + b1 + b2) / at_dc, (b0 - b1 + b2) / at_nyquist);
        let band = 2.0 * gain * (b0 - b2) / at_dc;
        let settings = [gain, damping, low, band, high, b0, b1, b2, a1, a2];
        let is_stable = at_dc > 0.0 && at_nyquist > 0.0 && a2 <= 1.0;
        (is_stable && settings.iter().all(|setting| setting.abs() < 1e15)).then_some(settings)
    }

    /// The reverse of [`Self::state_variable`].
    pub(crate) fn from_settings(setting: impl Fn(usize) -> f64) -> Self {
        Self { b: [5, 6, 7].map(&setting), a: [8, 9].map(&setting) }
    }
}

/// One stage of a cascade.
#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    /// `y[n] = (1 − p) x[n] + p y[n−1]`, with each channel's `p`.
    OnePole(Vec<f64>),
    /// `y[n] = x[n] + p y[n−1]`. Only the scheduler makes these, for the poles of a delay's tap.
    Pole(Vec<f64>),
    Biquad(Vec<Section>),
}

impl Filter {
    pub(crate) fn channels(&self) -> usize {
        match self {
            Self::OnePole(poles) | Self::Pole(poles) => poles.len(),
            Self::Biquad(sections) => sections.len(),
        }
    }
}
