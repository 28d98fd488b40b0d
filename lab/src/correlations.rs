//! How alike the channels of a response are: over all frequencies and in each band, early and late.

use std::ops::Range;

use velour_acoustics::measure::{Band, Impulse, correlation};

use crate::parallel;

/// With more channels than this, only neighbours are correlated.
const MOST_CHANNELS_PAIRED: usize = 8;
const EARLY_S: f64 = 0.08;

pub struct Correlation {
    pub channels: [usize; 2],
    pub whole: Option<f64>,
    /// Of the first 80 ms, and of the rest.
    pub early: Option<f64>,
    pub late: Option<f64>,
    pub bands: Vec<BandCorrelation>,
}

#[derive(Clone, Copy)]
pub struct BandCorrelation {
    pub centre_hz: f64,
    pub early: Option<f64>,
    pub late: Option<f64>,
}

/// The frames of two channels that count as early and as late.
pub struct Parts {
    pub early: Range<usize>,
    pub late: Range<usize>,
}

impl Parts {
    /// For channels of `frames`.
    pub fn new([left, right]: [&Impulse<'_>; 2], frames: usize) -> Self {
        let onset_s = left.onset_s().min(right.onset_s());
        let cut = (((onset_s + EARLY_S) * left.rate_hz) as usize).min(frames);
        let start = |impulse: &Impulse<'_>| impulse.lead.len() - impulse.rise.len();
        Self { early: start(left).min(start(right)).min(cut)..cut, late: cut..frames }
    }
}

/// Of each pair of `channels`, which have these `impulses`.
pub fn of_pairs(
    channels: &[Vec<f64>],
    impulses: &[Impulse<'_>],
    bands: &[Band],
) -> Vec<Correlation> {
    let count = channels.len();
    let pairs: Vec<([usize; 2], Parts)> = (0..count)
        .flat_map(|first| (first + 1..count).map(move |second| [first, second]))
        .filter(|[first, second]| count <= MOST_CHANNELS_PAIRED || second - first == 1)
        .map(|pair| (pair, Parts::new(pair.map(|index| &impulses[index]), channels[0].len())))
        .collect();
    if pairs.is_empty() {
        return Vec::new();
    }
    let rate_hz = impulses[0].rate_hz;
    let of = |signals: &[Vec<f64>], [left, right]: [usize; 2], frames: &Range<usize>| {
        correlation(&signals[left][frames.clone()], &signals[right][frames.clone()], rate_hz)
    };
    let mut found = parallel::map(&pairs, |(pair, Parts { early, late })| Correlation {
        channels: *pair,
        whole: of(channels, *pair, &(early.start..late.end)),
        early: of(channels, *pair, early),
        late: of(channels, *pair, late),
        bands: Vec::new(),
    });
    for band in bands {
        let filtered = parallel::map(channels, |channel| band.filter(channel, rate_hz));
        let in_band = parallel::map(&pairs, |(pair, Parts { early, late })| BandCorrelation {
            centre_hz: band.nominal_hz,
            early: of(&filtered, *pair, early),
            // A filter's own ringing is no late sound.
            late: of(&filtered, *pair, late).filter(|_| {
                pair.iter().all(|&index| {
                    impulses[index].lead.len() + impulses[index].samples.len() > late.start
                })
            }),
        });
        found.iter_mut().zip(in_band).for_each(|(pair, band)| pair.bands.push(band));
    }
    found
}
