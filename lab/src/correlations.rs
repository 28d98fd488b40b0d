//! Inter-channel cross-correlation (IACC), broadband and in each band, early and late.

use std::ops::Range;

use velour_acoustics::measure::{Figures, Impulse, MeasureError, correlation_over_noise};

use crate::parallel;

/// With more channels than this, only neighbours are correlated.
const MAX_CHANNELS_PAIRED: usize = 8;
const EARLY_S: f64 = 0.08;

pub struct Correlation {
    pub channels: [usize; 2],
    pub whole: Option<f64>,
    /// Of the first 80 ms, and of the rest.
    pub early: Option<f64>,
    pub late: Option<f64>,
    pub bands: Vec<BandCorrelation>,
    /// Why any of those is missing although there is sound, and in which band: `None` is broadband.
    pub errors: Vec<(MeasureError, Option<f64>)>,
}

#[derive(Clone, Copy)]
pub struct BandCorrelation {
    pub centre_hz: f64,
    pub early: Option<f64>,
    pub late: Option<f64>,
}

/// The frames of two channels that count as early and as late.
pub struct EarlyLate {
    pub early: Range<usize>,
    pub late: Range<usize>,
}

impl EarlyLate {
    /// For channels of `frames`.
    pub fn new([left, right]: [&Impulse<'_>; 2], frames: usize) -> Self {
        let onset_s = left.onset_s().min(right.onset_s());
        let cut = (((onset_s + EARLY_S) * left.rate_hz) as usize).min(frames);
        let start = |impulse: &Impulse<'_>| impulse.lead.len() - impulse.rise.len();
        Self { early: start(left).min(start(right)).min(cut)..cut, late: cut..frames }
    }
}

/// Of each pair of `channels`, which have these `impulses`, and `figures` in all and in each band.
pub fn of_pairs(
    channels: &[Vec<f64>],
    impulses: &[Impulse<'_>],
    figures: &[(&Figures, &[Figures])],
) -> Vec<Correlation> {
    let count = channels.len();
    let pairs: Vec<([usize; 2], EarlyLate)> = (0..count)
        .flat_map(|first| (first + 1..count).map(move |second| [first, second]))
        .filter(|[first, second]| count <= MAX_CHANNELS_PAIRED || second - first == 1)
        .map(|pair| (pair, EarlyLate::new(pair.map(|index| &impulses[index]), channels[0].len())))
        .collect();
    if pairs.is_empty() {
        return Vec::new();
    }
    let rate_hz = impulses[0].rate_hz;
    let of =
        |signals: &[Vec<f64>], band: Option<usize>, pair: [usize; 2], frames: &Range<usize>| {
            let side = |index: usize| {
                let (broadband, bands) = figures[index];
                (
                    &signals[index][..],
                    &impulses[index],
                    &band.map_or(broadband, |band| &bands[band]).decay,
                )
            };
            correlation_over_noise(pair.map(side), frames.clone())
        };
    let mut found = parallel::map(&pairs, |(pair, EarlyLate { early, late })| {
        let parts =
            [&(early.start..late.end), early, late].map(|part| of(channels, None, *pair, part));
        let [whole, early, late] = parts.map(Result::ok);
        let errors = Vec::from_iter(first_error(&parts).map(|error| (error, None)));
        Correlation { channels: *pair, whole, early, late, bands: Vec::new(), errors }
    });
    for (index, band) in figures[0].1.iter().filter_map(|figures| figures.band).enumerate() {
        let filtered = parallel::map(channels, |channel| band.filter(channel, rate_hz));
        let in_band = parallel::map(&pairs, |(pair, EarlyLate { early, late })| {
            // A filter's own ringing is no late sound.
            let is_late = pair.iter().all(|&index| {
                impulses[index].lead.len() + impulses[index].samples.len() > late.start
            });
            let late = if is_late { late } else { &(late.end..late.end) };
            [early, late].map(|part| of(&filtered, Some(index), *pair, part))
        });
        for (pair, parts) in found.iter_mut().zip(in_band) {
            let ([early, late], centre_hz) = (parts.map(Result::ok), band.nominal_hz);
            pair.bands.push(BandCorrelation { centre_hz, early, late });
            pair.errors.extend(first_error(&parts).map(|error| (error, Some(centre_hz))));
        }
    }
    found
}

fn first_error(parts: &[Result<f64, MeasureError>]) -> Option<MeasureError> {
    parts.iter().filter_map(|part| part.err()).find(|&error| error != MeasureError::Silence)
}
