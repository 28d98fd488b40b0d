//! The single-number figures of a channel: STI, DRR, ringing, and bass and treble ratios.

use super::energy::judged_ratio;
use super::onset::DIRECT_S;
use super::ringing::RINGING_OCTAVES_HZ;
use super::{Figure, Figures, Impulse, MeasureError, Uncertainty, power_db, speech};
use crate::spectrum::{self, energy};
use crate::statistics::mean;

#[derive(Clone, Debug)]
pub struct Summary {
    /// How much more tonal the tail is than noise, which has 1.
    pub ringing: Figure,
    /// (centre in hertz, ringing) of the octaves that it is the mean of.
    pub ringing_by_octave: Vec<(f64, f64)>,
    pub sti: Figure,
    /// The direct sound's energy over that of all that follows.
    pub drr_db: Figure,
    /// T30 at 125 and 250 Hz over that at 500 Hz and 1 kHz.
    pub bass_ratio: Figure,
    /// T30 at 2 and 4 kHz over the same.
    pub treble_ratio: Figure,
    pub mid_t30_s: Figure,
}

impl Summary {
    pub fn new(impulse: &Impulse<'_>, octaves: &[Figures], broadband: &Figures) -> Self {
        Self::with_ringing(|octave| impulse.ringing_in(octave), impulse, octaves, broadband)
    }

    /// The same, less the figure that takes longest.
    pub fn without_ringing(
        impulse: &Impulse<'_>,
        octaves: &[Figures],
        broadband: &Figures,
    ) -> Self {
        Self::with_ringing(|_| Err(MeasureError::NotWanted), impulse, octaves, broadband)
    }

    fn with_ringing(
        ringing_in: impl Fn(&Figures) -> Result<f64, MeasureError>,
        impulse: &Impulse<'_>,
        octaves: &[Figures],
        broadband: &Figures,
    ) -> Self {
        let octave = |hertz: f64| {
            let is_there =
                |figures: &&Figures| figures.band.is_some_and(|band| band.nominal_hz == hertz);
            octaves.iter().find(is_there).ok_or(MeasureError::RateTooLow)
        };
        let t30 = |hertz: f64| octave(hertz).map_or_else(Figure::Unmeasurable, |band| band.t30_s);
        let mean_t30 = |low: f64| t30(low).joined(t30(2.0 * low), |low, high| (low + high) / 2.0);
        let over_mid = |low: f64| mean_t30(low).joined(mean_t30(500.0), |time, mid| time / mid);
        let ringings = RINGING_OCTAVES_HZ.map(|hertz| ringing_in(octave(hertz)?));
        let ringing_by_octave: Vec<(f64, f64)> = RINGING_OCTAVES_HZ
            .into_iter()
            .zip(ringings)
            .filter_map(|(hertz, ringing)| Some((hertz, ringing.ok()?)))
            .collect();
        let average = mean(&ringing_by_octave.iter().map(|octave| octave.1).collect::<Vec<_>>());
        let speech_octaves: Result<Vec<_>, _> = speech::OCTAVES_HZ
            .into_iter()
            .map(|hertz| octave(hertz).map(|own| (own.d50, own.transmission_index)))
            .collect();
        Self {
            ringing: match ringings.into_iter().find_map(Result::err) {
                None => Figure::Measured(average),
                Some(error) if ringing_by_octave.is_empty() => Figure::Unmeasurable(error),
                Some(_) => Figure::Uncertain(average, Uncertainty::MissingOctaves),
            },
            ringing_by_octave,
            sti: speech_octaves
                .map_or_else(Figure::Unmeasurable, |bands| speech::transmission_index(&bands)),
            drr_db: direct_to_reverberant_db(impulse, broadband),
            bass_ratio: over_mid(125.0),
            treble_ratio: over_mid(2000.0),
            mid_t30_s: mean_t30(500.0),
        }
    }
}

fn direct_to_reverberant_db(impulse: &Impulse<'_>, broadband: &Figures) -> Figure {
    let (samples, reach) = (impulse.samples, impulse.frames(DIRECT_S));
    let first = &samples[..samples.len().min(reach + 1)];
    let top = spectrum::first_at_share(first, 1.0).unwrap_or(0);
    let (direct, rest) = samples.split_at(samples.len().min(top + reach + 1));
    let rise = &impulse.rise[impulse.rise.len().saturating_sub(reach - top)..];
    let decay = broadband.decay.as_ref().ok();
    let reverberant = match decay {
        Some(decay) if decay.noise > 0.0 || decay.is_extrapolated() => {
            decay.energy * decay.remaining(direct.len())
        }
        _ => energy(rest),
    };
    let ratio = match rest {
        [] => Figure::Unmeasurable(MeasureError::NothingLate),
        _ => judged_ratio(power_db((energy(rise) + energy(direct)) / reverberant), decay),
    };
    // It has the uncertainties of any other sharing of the energy.
    broadband.d50.joined(ratio, |_, ratio_db| ratio_db)
}
