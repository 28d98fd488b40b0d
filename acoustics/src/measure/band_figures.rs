//! The ISO 3382 parameters of one band: EDT, T20, T30, C50, C80, D50, centre time and level.

use std::cell::{LazyCell, OnceCell};

use super::energy::{BandEnergy, EnergySplit};
use super::filtered::Filtered;
use super::{Band, Decay, DecaySpan, Figure, Impulse, MeasureError, Resolution, TwoSlopes, speech};
use crate::filter_bank::{self, LANES};

/// No decay that lasts this many frames longer than a band's ringing is coloured by its filter.
const CLEAR_OF_FILTER: usize = 1200;

/// The figures to work out. The others are left as [`MeasureError::NotWanted`].
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub edt: bool,
    pub t20: bool,
    pub t30: bool,
    /// Whether those are judged against the ringing of the band's filter.
    pub filter_check: bool,
    /// It needs T20.
    pub two_slopes: bool,
    /// C50, C80, D50 and centre time.
    pub energy_ratios: bool,
    pub level: bool,
    pub transmission_index: bool,
}

impl Wanted {
    pub const ALL: Self =
        Self { filter_check: true, two_slopes: true, transmission_index: true, ..Self::KEY };

    /// What a fit follows.
    pub const KEY: Self =
        Self { edt: true, t20: true, energy_ratios: true, level: true, ..Self::T30 };

    pub const T30: Self = Self {
        edt: false,
        t20: false,
        t30: true,
        filter_check: false,
        two_slopes: false,
        energy_ratios: false,
        level: false,
        transmission_index: false,
    };
}

/// All that is measured in one band, or over all frequencies.
#[derive(Clone, Debug)]
pub struct Figures {
    pub band: Option<Band>,
    pub edt_s: Figure,
    pub t20_s: Figure,
    pub t30_s: Figure,
    pub c50_db: Figure,
    pub c80_db: Figure,
    pub d50: Figure,
    pub centre_time_s: Figure,
    /// The energy over that of a unit impulse, so a unit impulse has 0 dB in every band.
    pub level_db: Figure,
    pub decay: Result<Decay, MeasureError>,
    pub two_slopes: Option<TwoSlopes>,
    /// An octave's part of the STI.
    pub(super) transmission_index: Result<f64, MeasureError>,
}

impl Figures {
    /// The decay time over the longest span that could be measured.
    pub fn decay_time_s(&self) -> Result<f64, MeasureError> {
        self.t30_s.result().or(self.t20_s.result()).or(self.edt_s.result())
    }

    /// With a decay curve that is fit only for a plot, and takes little memory.
    #[must_use]
    pub fn thinned(mut self) -> Self {
        self.decay.iter_mut().for_each(|decay| decay.curve.thin());
        self
    }

    /// Of each response in its band, as they are asked for. Several bands are filtered at once.
    pub fn of_each<'a>(
        jobs: Vec<(Impulse<'a>, Band)>,
        wanted: Wanted,
    ) -> impl Iterator<Item = Self> + 'a {
        // As few buffers as take no more passes.
        let lanes = jobs.len().div_ceil(jobs.len().div_ceil(LANES).max(1));
        let mut buffers = vec![Vec::new(); lanes];
        (0..jobs.len()).map(move |index| {
            if index % lanes == 0 {
                let load = |((impulse, band), buffer): (&(Impulse<'_>, Band), _)| {
                    Filtered::load(impulse, Some(*band), buffer);
                    band.sections(impulse.rate_hz)
                };
                let cascades: Vec<_> = jobs[index..].iter().zip(&mut buffers).map(load).collect();
                filter_bank::filter(&cascades, &mut buffers[..cascades.len()]);
            }
            let (impulse, band) = &jobs[index];
            Self::new(impulse, Some(*band), &mut buffers[index % lanes], wanted)
        })
    }

    fn new(
        impulse: &Impulse<'_>,
        band: Option<Band>,
        output: &mut Vec<f64>,
        wanted: Wanted,
    ) -> Self {
        let zero_phase = wanted.energy_ratios.then(|| Filtered::zero_phase(impulse, band, output));
        let filtered = Filtered::new(impulse, band, output);
        let decay = filtered.decay();
        let skipped = Figure::Unmeasurable(MeasureError::NotWanted);
        let own_decay = OnceCell::new();
        let time = |is_wanted: bool, span: DecaySpan| match (&decay, band) {
            _ if !is_wanted => skipped,
            (Err(error), _) => Figure::Unmeasurable(*error),
            (Ok(decay), Some(band)) if wanted.filter_check => {
                behind_filter(decay.time_s(span), span, band, impulse.rate_hz, &own_decay)
            }
            (Ok(decay), _) => decay.time_s(span),
        };
        let t20_s = time(wanted.t20, DecaySpan::T20);
        let energy = LazyCell::new(|| BandEnergy::new(&filtered, &decay));
        let [c50_db, c80_db, d50, centre_time_s] = zero_phase.map_or([skipped; 4], |zero_phase| {
            let split = EnergySplit::new(&energy, zero_phase);
            [
                split.clarity_db(0.05),
                split.clarity_db(0.08),
                split.definition(0.05),
                split.centre_time_s(),
            ]
        });
        let level_db = if wanted.level { energy.level_db() } else { skipped };
        drop(energy);
        Self {
            band,
            edt_s: time(wanted.edt, DecaySpan::Early),
            t20_s,
            t30_s: time(wanted.t30, DecaySpan::T30),
            c50_db,
            c80_db,
            d50,
            centre_time_s,
            level_db,
            two_slopes: decay
                .as_ref()
                .ok()
                .filter(|_| wanted.two_slopes && matches!(t20_s, Figure::Measured(_)))
                .and_then(Decay::two_slopes),
            transmission_index: match wanted.transmission_index && band.is_some_and(speech::takes) {
                true => speech::octave_index(&filtered, &decay),
                false => Err(MeasureError::NotWanted),
            },
            decay,
        }
    }
}

impl<'a> Impulse<'a> {
    /// The figures of each band that the sample rate has room for.
    pub fn by_band(&self, resolution: Resolution) -> Vec<Figures> {
        self.in_bands(resolution, Wanted::ALL).collect()
    }

    pub fn in_bands(
        &self,
        resolution: Resolution,
        wanted: Wanted,
    ) -> impl Iterator<Item = Figures> + use<'a> {
        let bands = resolution.bands(self.rate_hz).into_iter();
        Figures::of_each(bands.map(|band| (*self, band)).collect(), wanted)
    }

    pub fn figures(&self, band: Option<Band>) -> Figures {
        self.measure(band, Wanted::ALL)
    }

    pub fn measure(&self, band: Option<Band>, wanted: Wanted) -> Figures {
        let mut buffer = [Vec::new()];
        Filtered::load(self, band, &mut buffer[0]);
        filter_bank::filter(band.map(|band| band.sections(self.rate_hz)).as_slice(), &mut buffer);
        Figures::new(self, band, &mut buffer[0], wanted)
    }
}

/// The filter rings by itself, and nothing that decays as fast can be told from that.
fn behind_filter(
    time: Figure,
    span: DecaySpan,
    band: Band,
    rate_hz: f64,
    own_decay: &OnceCell<Option<Decay>>,
) -> Figure {
    let clear_s = (band.ringing_frames(rate_hz) + CLEAR_OF_FILTER) as f64 / rate_hz;
    if time.value().is_none_or(|time_s| time_s > clear_s) {
        return time;
    }
    let own_decay = own_decay.get_or_init(|| decay_of_filter(band, rate_hz));
    time.behind_filter(own_decay.as_ref().and_then(|own| own.time_s(span).value()))
}

fn decay_of_filter(band: Band, rate_hz: f64) -> Option<Decay> {
    Some(Decay::new(&band.impulse_response(rate_hz), rate_hz).ok()?.behind_filter(band.delay_s()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_filter_colours_a_decay_that_is_clear_of_its_ringing() {
        for rate_hz in (0..150).map(|step| 4000.0 * 1.025f64.powi(step)) {
            let bands = [Resolution::Octave, Resolution::Third].map(|own| own.bands(rate_hz));
            for band in bands.iter().flat_map(|bands| bands.iter().rev().take(4)) {
                let own = decay_of_filter(*band, rate_hz).unwrap();
                let clear_s = (band.ringing_frames(rate_hz) + CLEAR_OF_FILTER) as f64 / rate_hz;
                for span in [DecaySpan::Early, DecaySpan::T20, DecaySpan::T30] {
                    let time = Figure::Measured(clear_s);
                    assert_eq!(
                        time.behind_filter(own.time_s(span).value()),
                        time,
                        "{band:?} {rate_hz}"
                    );
                }
            }
        }
    }
}
