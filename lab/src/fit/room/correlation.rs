//! The correlation between the late parts of a room's channels, in one octave.

use velour_acoustics::filter_bank;
use velour_acoustics::matrix::dot;
use velour_acoustics::measure::{Band, Impulse, correlation};

pub const LATE_S: f64 = 0.08;

#[derive(Clone, Copy)]
pub struct PairCorrelation {
    /// The correlation with no lag, and with its sign: what the parameters set.
    pub plain: f64,
    /// The largest within ±1 ms, as `analyze` gives it. A network has some by chance.
    pub largest: f64,
}

impl PairCorrelation {
    /// In each band, of each pair, from 80 ms after the first onset until the band's time after it.
    pub fn of_pairs(
        impulses: &[Impulse<'_>],
        stretches: &[(Band, f64)],
        pairs: &[[usize; 2]],
    ) -> Vec<Vec<Self>> {
        if pairs.is_empty() {
            return vec![Vec::new(); stretches.len()];
        }
        let onset = impulses.iter().map(|impulse| impulse.lead.len()).min().unwrap_or(0);
        let (rate_hz, cut) = (impulses[0].rate_hz, onset + impulses[0].frames(LATE_S));
        let jobs = stretches.iter().flat_map(|&(band, end_s)| {
            impulses.iter().map(move |impulse| {
                let whole = impulse.lead.iter().chain(impulse.samples).copied();
                (band.sections(rate_hz), whole.take(onset + impulse.frames(end_s)).collect())
            })
        });
        let (cascades, mut signals): (Vec<_>, Vec<Vec<f64>>) = jobs.unzip();
        filter_bank::filter(&cascades, &mut signals);
        let of_pair = |signals: &[Vec<f64>], pair: &[usize; 2]| {
            let [one, other] = pair.map(|channel| signals[channel].get(cut..).unwrap_or_default());
            let scale = (dot(one, one) * dot(other, other)).sqrt().max(f64::MIN_POSITIVE);
            Self {
                plain: dot(one, other) / scale,
                largest: correlation(one, other, rate_hz).unwrap_or(0.0),
            }
        };
        let of_band = |signals| pairs.iter().map(|pair| of_pair(signals, pair)).collect();
        signals.chunks(impulses.len()).map(of_band).collect()
    }

    /// What a tail with no lag between its channels should have, to be like this room's.
    pub fn as_target(self, channels: usize) -> Self {
        // Spaced microphones are most alike at a lag, and that is heard as narrow too. With more than
        // two channels the plain value may be a direction, so it is left nearer to what it is.
        let size = self.plain.abs().max(self.largest - if channels == 2 { 0.03 } else { 0.1 });
        let is_lagged = channels == 2 && self.plain.abs() < 0.7 * size;
        Self { plain: if is_lagged { size } else { size.copysign(self.plain) }, ..self }
    }
}
