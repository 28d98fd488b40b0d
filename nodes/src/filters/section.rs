//! What the filters that are made of second-order sections share.

use velour_acoustics::iir::Biquad;
use velour_core::call::{Kind, Parameter};
use velour_core::circuit::Section;

pub(super) const FREQ: Parameter =
    Parameter::new("freq", Kind::FREQUENCY, "the cutoff or centre, below half the rate")
        .per_channel()
        .positive();

pub fn section(Biquad { b, a }: Biquad) -> Section {
    Section { b, a }
}
