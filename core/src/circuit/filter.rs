//! Recursive filters of first and second order, with a design for each channel.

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
}

/// One stage of a cascade.
#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    /// `y[n] = (1 − p) x[n] + p y[n−1]`, with each channel's `p`.
    OnePole(Vec<f64>),
    Biquad(Vec<Section>),
}

impl Filter {
    pub(crate) fn channels(&self) -> usize {
        match self {
            Self::OnePole(poles) => poles.len(),
            Self::Biquad(sections) => sections.len(),
        }
    }
}
