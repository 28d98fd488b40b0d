//! The ISO 3382 parameters of one band: EDT, T20, T30, C50, C80, D50, centre time and level.

use super::energy::EnergySplit;
use super::impulse::Filtered;
use super::{Band, Decay, DecaySpan, Figure, Impulse, MeasureError, Resolution, TwoSlopes};

/// Far enough beyond 80 ms that the filter's phase no longer matters to C80.
const KEY_BALANCE_S: f64 = 0.4;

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
}

/// The few figures that a fit follows, which are quicker to measure.
#[derive(Clone, Debug)]
pub struct KeyFigures {
    pub edt_s: Figure,
    pub t20_s: Figure,
    pub t30_s: Figure,
    pub c80_db: Figure,
    pub level_db: Figure,
    pub decay: Result<Decay, MeasureError>,
}

impl KeyFigures {
    fn new(filtered: &Filtered<'_>, decay: Result<Decay, MeasureError>) -> Self {
        let balance = EnergySplit::up_to(filtered.impulse.frames(KEY_BALANCE_S), filtered, &decay);
        let [edt_s, t20_s, t30_s] =
            [DecaySpan::Early, DecaySpan::T20, DecaySpan::T30].map(|span| time_s(&decay, span));
        Self {
            edt_s,
            t20_s,
            t30_s,
            c80_db: balance.clarity_db(0.08),
            level_db: balance.level_db(),
            decay,
        }
    }
}

impl Figures {
    /// The decay time over the longest span that could be measured.
    pub fn decay_time_s(&self) -> Result<f64, MeasureError> {
        self.t30_s.result().or(self.t20_s.result()).or(self.edt_s.result())
    }
}

impl Impulse<'_> {
    /// The figures of each band that the sample rate has room for.
    pub fn by_band(&self, resolution: Resolution) -> Vec<Figures> {
        resolution.bands(self.rate_hz).into_iter().map(|band| self.figures(Some(band))).collect()
    }

    pub fn key_figures(&self, band: Option<Band>) -> KeyFigures {
        let filtered = Filtered::new(self, band);
        KeyFigures::new(&filtered, filtered.decay())
    }

    pub fn figures(&self, band: Option<Band>) -> Figures {
        let filtered = Filtered::new(self, band);
        let decay = filtered.decay();
        // The filter rings by itself, and nothing that decays as fast can be told from that.
        let own_decay = band.and_then(|band| {
            let own = Decay::new(&band.impulse_response(self.rate_hz), self.rate_hz).ok()?;
            Some(own.behind_filter(band.delay_s()))
        });
        let time = |span: DecaySpan| {
            time_s(&decay, span)
                .behind_filter(own_decay.as_ref().and_then(|own| own.time_s(span).value()))
        };
        let (balance, t20_s) = (EnergySplit::new(&filtered, &decay), time(DecaySpan::T20));
        Figures {
            band,
            edt_s: time(DecaySpan::Early),
            t20_s,
            t30_s: time(DecaySpan::T30),
            c50_db: balance.clarity_db(0.05),
            c80_db: balance.clarity_db(0.08),
            d50: balance.definition(0.05),
            centre_time_s: balance.centre_time_s(),
            level_db: balance.level_db(),
            two_slopes: decay
                .as_ref()
                .ok()
                .filter(|_| matches!(t20_s, Figure::Measured(_)))
                .and_then(Decay::two_slopes),
            decay,
        }
    }
}

fn time_s(decay: &Result<Decay, MeasureError>, span: DecaySpan) -> Figure {
    decay.as_ref().map_or_else(|&error| Figure::Unmeasurable(error), |decay| decay.time_s(span))
}
