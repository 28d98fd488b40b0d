//! Second-order sections from analogue prototypes, by the bilinear transform.

use std::f64::consts::PI;

use velour_acoustics::iir::{Analog, Biquad};
use velour_core::call::{Kind, Parameter};
use velour_core::circuit::{Section, TracedSection};
use velour_core::tape::Traced;

pub(super) const FREQ: Parameter =
    Parameter::new("freq", Kind::FREQUENCY, "the cutoff or centre, below half the rate")
        .traced()
        .per_channel()
        .positive();

pub fn section(Biquad { b, a }: Biquad) -> Section {
    Section { b, a }
}

/// The numerator and then the denominator of an [`Analog`] section that may follow a param.
pub(super) type Prototype = [Traced; 6];

pub(super) fn numbers_of(Analog { numerator, denominator }: Analog) -> [f64; 6] {
    std::array::from_fn(|index| [numerator, denominator][index / 3][index % 3])
}

/// The reverse of [`numbers_of`].
pub(super) fn analog(numbers: &[f64]) -> Analog {
    let three = |first: usize| std::array::from_fn(|index| numbers[first + index]);
    Analog { numerator: three(0), denominator: three(3) }
}

/// As [`Analog::bilinear`].
pub(super) fn bilinear([n0, n1, n2, d0, d1, d2]: Prototype, cycles: Traced) -> TracedSection {
    // Channels often share a cutoff, and then a replay takes its tangent once.
    let warped = (PI * cycles).map(f64::tan);
    Traced::call([n0, n1, n2, d0, d1, d2, warped], |inputs, outputs| {
        let Biquad { b: [b0, b1, b2], a: [a1, a2] } = analog(inputs).bilinear_at(inputs[6]);
        outputs.copy_from_slice(&[b0, b1, b2, a1, a2]);
    })
}

/// The same, for a prototype that is constant.
pub(super) fn tuned(prototype: Analog, cycles: Traced) -> TracedSection {
    bilinear(numbers_of(prototype).map(Traced::constant), cycles)
}
