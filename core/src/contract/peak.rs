/// The largest magnitude among finite `samples`, or zero if there are none.
#[inline]
pub fn peak(samples: &[f32]) -> f32 {
    // Magnitudes are in the order of their bits, and a maximum of integers is vectorised.
    f32::from_bits(samples.iter().map(|sample| sample.abs().to_bits()).fold(0, u32::max))
}

/// With no early exit, this is vectorised.
#[doc(hidden)]
#[inline]
pub fn are_finite(samples: &[f32]) -> bool {
    samples.iter().fold(true, |all, sample| all & sample.is_finite())
}
