//! A gain, a shelf and a graphic equaliser, solved together to follow a curve of levels.
//!
//! The shelf joins the curve's two ends, and a peak in each octave makes up the rest.

mod absorber;
mod fitting;
mod points;
mod stages;
mod third_octave;

pub use absorber::{Absorber, Attenuation, Miss};
pub use stages::Size;

use self::fitting::Unknowns;
use self::points::points;
use self::stages::StageGains;
use crate::iir::Biquad;

/// The sections whose level follows `level_db` at each frequency in hertz.
pub fn equaliser(level_db: impl Fn(f64) -> f64, rate_hz: f64) -> Vec<Biquad> {
    let points = points(level_db, |_| 1.0, rate_hz);
    let mut design = StageGains::new(&points, Size::Full, rate_hz);
    design.refine(&points, Unknowns::Gains);
    design.sections()
}
