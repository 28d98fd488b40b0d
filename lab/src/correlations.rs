//! Inter-channel cross-correlation (IACC), broadband and in each band, early and late.

use std::ops::Range;

use velour_acoustics::filter_bank::{self, LANES};
use velour_acoustics::measure::{
    Band, Figures, Impulse, MeasureError, NoiseLimit, Resolution, correlation_over_noise,
};
use velour_files::stream::Clip;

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
    pub fn new(impulses: [&Impulse<'_>; 2], frames: usize) -> Self {
        Self::of(impulses.map(Timing::new), frames)
    }

    fn of([left, right]: [Timing; 2], frames: usize) -> Self {
        let cut = left.late.min(right.late).min(frames);
        Self { early: left.start.min(right.start).min(cut)..cut, late: cut..frames }
    }
}

/// The frames at which a channel's sound starts, becomes late, and ends.
#[derive(Clone, Copy)]
struct Timing {
    start: usize,
    late: usize,
    end: usize,
}

impl Timing {
    fn new(impulse: &Impulse<'_>) -> Self {
        Self {
            start: impulse.lead.len() - impulse.rise.len(),
            late: ((impulse.onset_s() + EARLY_S) * impulse.rate_hz) as usize,
            end: impulse.lead.len() + impulse.samples.len(),
        }
    }
}

/// Where a channel has sound. With that, its samples need not be kept in f64.
pub(crate) struct Extent {
    timing: Timing,
    /// Broadband, and then in each band.
    limits: Vec<Result<NoiseLimit, MeasureError>>,
}

impl Extent {
    pub fn new(impulse: &Impulse<'_>, broadband: &Figures, bands: &[Figures]) -> Self {
        let limit = |figures: &Figures| NoiseLimit::new(impulse, &figures.decay);
        let limits = [broadband].into_iter().chain(bands).map(limit).collect();
        Self { timing: Timing::new(impulse), limits }
    }
}

/// Of each pair of the response's channels, which have these `extents`.
pub(crate) fn of_pairs(
    response: &Clip,
    extents: &[&Extent],
    resolution: Resolution,
) -> Vec<Correlation> {
    let count = extents.len();
    let is_paired =
        |[first, second]: &[usize; 2]| count <= MAX_CHANNELS_PAIRED || second - first == 1;
    // Each group shares its last channel with the next.
    let size = if count <= MAX_CHANNELS_PAIRED { MAX_CHANNELS_PAIRED } else { LANES };
    let groups = (0..count - 1).step_by(size - 1).map(|first| first..count.min(first + size));
    let of_group = |channels: Range<usize>| {
        let pairs = channels
            .clone()
            .flat_map(|first| (first + 1..channels.end).map(move |second| [first, second]));
        let pairs = pairs.filter(is_paired).collect();
        ChannelGroup { response, extents, channels, pairs }.correlations(resolution)
    };
    groups.flat_map(of_group).collect()
}

struct ChannelGroup<'a> {
    response: &'a Clip,
    extents: &'a [&'a Extent],
    channels: Range<usize>,
    pairs: Vec<[usize; 2]>,
}

impl ChannelGroup<'_> {
    fn correlations(&self, resolution: Resolution) -> Vec<Correlation> {
        let signals: Vec<_> =
            self.channels.clone().map(|index| self.response.channel(index)).collect();
        let mut found = parallel::map(&self.pairs, |&pair| {
            let EarlyLate { early, late } = self.parts(pair);
            let parts =
                [early.start..late.end, early, late].map(|part| self.of(&signals, 0, pair, part));
            let [whole, early, late] = parts.map(Result::ok);
            let errors = Vec::from_iter(first_error(&parts).map(|error| (error, None)));
            Correlation { channels: pair, whole, early, late, bands: Vec::new(), errors }
        });
        drop(signals);
        let bands: Vec<_> =
            (1..).zip(resolution.bands(self.response.format.rate_hz.into())).collect();
        for bands in bands.chunks((LANES / self.channels.len()).max(1)) {
            let filtered = self.filtered(bands.iter().map(|&(_, band)| band));
            let signals = filtered.chunks(self.channels.len());
            let jobs = bands
                .iter()
                .zip(signals)
                .flat_map(|job| self.pairs.iter().map(move |&pair| (job, pair)));
            let in_bands =
                parallel::map(&jobs.collect::<Vec<_>>(), |&((&(place, band), signals), pair)| {
                    let EarlyLate { early, mut late } = self.parts(pair);
                    // A filter's own ringing is no late sound.
                    if pair.iter().any(|&index| self.extents[index].timing.end <= late.start) {
                        late.start = late.end;
                    }
                    (band.nominal_hz, [early, late].map(|part| self.of(signals, place, pair, part)))
                });
            for (job, (centre_hz, parts)) in in_bands.into_iter().enumerate() {
                let (pair, [early, late]) =
                    (&mut found[job % self.pairs.len()], parts.map(Result::ok));
                pair.bands.push(BandCorrelation { centre_hz, early, late });
                pair.errors.extend(first_error(&parts).map(|error| (error, Some(centre_hz))));
            }
        }
        found
    }

    /// Each channel in the first band, then in the next.
    fn filtered(&self, bands: impl Iterator<Item = Band>) -> Vec<Vec<f64>> {
        let jobs: Vec<_> =
            bands.flat_map(|band| self.channels.clone().map(move |index| (band, index))).collect();
        let in_lanes = parallel::map(&jobs.chunks(LANES).collect::<Vec<_>>(), |jobs| {
            let job = |&(band, index): &(Band, usize)| {
                (band.sections(self.response.format.rate_hz.into()), self.response.channel(index))
            };
            let (cascades, mut signals): (Vec<_>, Vec<_>) = jobs.iter().map(job).unzip();
            filter_bank::filter(&cascades, &mut signals);
            signals
        });
        in_lanes.into_iter().flatten().collect()
    }

    fn parts(&self, pair: [usize; 2]) -> EarlyLate {
        EarlyLate::of(pair.map(|index| self.extents[index].timing), self.response.frames())
    }

    /// `signals` are the group's channels, in the band that has this `place` among the limits.
    fn of(
        &self,
        signals: &[Vec<f64>],
        place: usize,
        pair: [usize; 2],
        frames: Range<usize>,
    ) -> Result<f64, MeasureError> {
        let [left, right] = pair.map(|index| {
            Ok((&signals[index - self.channels.start][..], self.extents[index].limits[place]?))
        });
        correlation_over_noise([left?, right?], frames, self.response.format.rate_hz.into())
    }
}

fn first_error(parts: &[Result<f64, MeasureError>]) -> Option<MeasureError> {
    parts.iter().filter_map(|part| part.err()).find(|&error| error != MeasureError::Silence)
}
