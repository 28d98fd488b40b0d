//! The decay time in each octave, quickly and on one thread, for a display that follows a knob.

use velour_acoustics::measure::{Impulse, Provenance, Resolution, Wanted};
use velour_acoustics::spectrum::energy;

/// What comes this soon after the latency is the dry sound, which would hide a quiet reverb.
const DRY_S: f64 = 0.002;
/// A response with less than this share of its energy after the dry sound has no tail.
const MIN_TAIL: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OctaveDecay {
    pub centre_hz: f64,
    /// `None` where there is no decay to measure.
    pub t30_s: Option<f64>,
}

/// Each octave is computed when it is asked for.
pub fn by_octave(
    response: &[f64],
    rate_hz: f64,
    latency_frames: f64,
) -> impl Iterator<Item = OctaveDecay> {
    let tail = response.get((latency_frames + DRY_S * rate_hz) as usize..).unwrap_or_default();
    let has_tail = energy(tail) > MIN_TAIL * energy(response);
    let impulse = has_tail.then(|| Impulse::from(Provenance::Render, tail, rate_hz));
    Resolution::Octave.bands(rate_hz).into_iter().map(move |band| OctaveDecay {
        centre_hz: band.nominal_hz,
        t30_s: impulse
            .as_ref()
            .and_then(|impulse| impulse.measure(Some(band), Wanted::T30).t30_s.value()),
    })
}
