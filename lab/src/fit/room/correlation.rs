//! The correlation between the late parts of a room's channels, in one octave.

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
    /// Of each pair, from 80 ms after the first onset until `end_s` after it.
    pub fn of_pairs(
        impulses: &[Impulse<'_>],
        band: Band,
        pairs: &[[usize; 2]],
        end_s: f64,
    ) -> Vec<Self> {
        if pairs.is_empty() {
            return Vec::new();
        }
        let onset = impulses.iter().map(|impulse| impulse.lead.len()).min().unwrap_or(0);
        let late = |impulse: &Impulse<'_>| {
            let whole = impulse.lead.iter().chain(impulse.samples).copied();
            let samples: Vec<f64> = whole.take(onset + impulse.frames(end_s)).collect();
            let cut = samples.len().min(onset + impulse.frames(LATE_S));
            band.filter(&samples, impulse.rate_hz).split_off(cut)
        };
        let late: Vec<Vec<f64>> = impulses.iter().map(late).collect();
        let of_pair = |&[one, other]: &[usize; 2]| {
            let (one, other) = (&late[one], &late[other]);
            let scale = (dot(one, one) * dot(other, other)).sqrt().max(f64::MIN_POSITIVE);
            Self {
                plain: dot(one, other) / scale,
                largest: correlation(one, other, impulses[0].rate_hz).unwrap_or(0.0),
            }
        };
        pairs.iter().map(of_pair).collect()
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
