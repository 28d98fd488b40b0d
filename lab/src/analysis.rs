//! Everything that is measured on a response with any number of channels.

use velour_acoustics::measure::flutter::{self, Flutter};
use velour_acoustics::measure::{EchoDensity, Figures, Impulse, Resolution, correlation};
use velour_runtime::stream::Clip;

use crate::parallel;

/// With more channels than this, only neighbours are correlated.
const MOST_CHANNELS_PAIRED: usize = 8;
const EARLY_S: f64 = 0.08;

pub struct Analysis {
    pub rate_hz: u32,
    pub channels: Vec<ChannelAnalysis>,
    pub correlations: Vec<Correlation>,
}

pub struct ChannelAnalysis {
    pub samples: Vec<f64>,
    pub onset_s: f64,
    pub bands: Vec<Figures>,
    pub broadband: Figures,
    pub echo_density: EchoDensity,
    pub flutter: Option<Flutter>,
}

/// Of the whole response, of its first 80 ms, and of the rest.
pub struct Correlation {
    pub channels: [usize; 2],
    pub whole: Option<f64>,
    pub early: Option<f64>,
    pub late: Option<f64>,
}

impl Analysis {
    pub fn new(clip: &Clip, resolution: Resolution) -> Self {
        let (rate_hz, count) = (clip.format.rate_hz, clip.format.channels);
        let channels = parallel::map(&clip.channels(), |samples| {
            ChannelAnalysis::new(samples, rate_hz.into(), resolution)
        });
        let pairs =
            (0..count).flat_map(|first| (first + 1..count).map(move |second| [first, second]));
        let pairs: Vec<_> = pairs
            .filter(|[first, second]| count <= MOST_CHANNELS_PAIRED || second - first == 1)
            .collect();
        let correlations = parallel::map(&pairs, |&pair| {
            Correlation::new(pair, pair.map(|index| &channels[index]), rate_hz.into())
        });
        Self { rate_hz, channels, correlations }
    }

    pub fn seconds(&self) -> f64 {
        self.channels[0].samples.len() as f64 / f64::from(self.rate_hz)
    }
}

impl ChannelAnalysis {
    fn new(samples: &[f64], rate_hz: f64, resolution: Resolution) -> Self {
        let impulse = Impulse::new(samples, rate_hz);
        let broadband = impulse.figures(None);
        Self {
            samples: samples.to_vec(),
            onset_s: impulse.onset_s(),
            bands: resolution
                .bands(rate_hz)
                .into_iter()
                .map(|band| impulse.figures(Some(band)))
                .collect(),
            echo_density: echo_density(&impulse, &broadband),
            flutter: flutter::find(&impulse),
            broadband,
        }
    }
}

/// Down to 10 dB above the noise.
pub fn echo_density(impulse: &Impulse<'_>, broadband: &Figures) -> EchoDensity {
    let end = broadband
        .decay
        .as_ref()
        .ok()
        .filter(|decay| decay.noise > 0.0)
        .map(|decay| decay.frame_at(10.0 - decay.range_db()));
    EchoDensity::new(impulse, end.unwrap_or(impulse.samples.len()))
}

impl Correlation {
    fn new(channels: [usize; 2], [left, right]: [&ChannelAnalysis; 2], rate_hz: f64) -> Self {
        let cut = (((left.onset_s.min(right.onset_s) + EARLY_S) * rate_hz) as usize)
            .min(left.samples.len());
        let of = |frames: std::ops::Range<usize>| {
            correlation(&left.samples[frames.clone()], &right.samples[frames], rate_hz)
        };
        Self {
            channels,
            whole: of(0..left.samples.len()),
            early: of(0..cut),
            late: of(cut..left.samples.len()),
        }
    }
}
