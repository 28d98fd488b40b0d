//! Which channels of a room need a tail of their own.

use velour_acoustics::matrix::dot;
use velour_acoustics::measure::Figures;
use velour_files::Notices;

/// Two channels are one, but for a gain, if what parts them has less than this share of the energy.
const SAME: f64 = 1e-7;
/// A response that was cut off is still fitted, if most octaves fall this far.
const MIN_RANGE_DB: f64 = 15.0;

pub struct TailSources {
    /// The channels that get a tail.
    own: Vec<usize>,
    /// For each channel, which of those tails it has.
    pub of_channel: Vec<Option<usize>>,
    /// And at what gain.
    pub gains: Vec<f64>,
}

impl TailSources {
    /// `None` if no channel has a decay.
    pub fn new(channels: &[Vec<f64>], octaves: &[Vec<Figures>]) -> Option<Self> {
        let mut sources = Self { own: Vec::new(), of_channel: Vec::new(), gains: Vec::new() };
        for (index, (channel, octaves)) in channels.iter().zip(octaves).enumerate() {
            let has_decay = has_decay(octaves);
            let as_copy = |(source, &other): (usize, &usize)| {
                let product = dot(channel, &channels[other]);
                let gain = product / dot(&channels[other], &channels[other]);
                (gain * product > (1.0 - SAME) * dot(channel, channel)).then_some((source, gain))
            };
            let copy = sources.own.iter().enumerate().find_map(as_copy);
            let (source, gain) = copy.unwrap_or((sources.own.len(), 1.0));
            if has_decay && copy.is_none() {
                sources.own.push(index);
            }
            sources.of_channel.push(has_decay.then_some(source));
            sources.gains.push(gain);
        }
        (!sources.own.is_empty()).then_some(sources)
    }

    pub fn warn_of_missing_tails(&self, channels: &[Vec<f64>], name: &str, notices: &Notices) {
        for (index, (channel, source)) in channels.iter().zip(&self.of_channel).enumerate() {
            if source.is_none() && channel.iter().any(|&sample| sample != 0.0) {
                notices.warn(format!(
                    "channel {index} of {name} has no decay that can be measured, so it gets no tail"
                ));
            }
        }
    }

    /// Of one thing for each channel, those of the channels that get a tail.
    pub fn pick<'a, T>(&self, each: &'a [T]) -> Vec<&'a T> {
        self.own.iter().map(|&index| &each[index]).collect()
    }

    /// Each channel's tail, from the signal `tail`.
    pub fn tail_expression(&self) -> String {
        if self.own.len() == self.of_channel.len() {
            return "tail".into();
        }
        let term = |(source, gain): (&Option<usize>, &f64)| match (source, *gain as f32) {
            (None, _) => "0".into(),
            (Some(source), 1.0) => format!("tail[{source}]"),
            (Some(source), gain) => format!("{gain} * tail[{source}]"),
        };
        format!(
            "[{}]",
            self.of_channel.iter().zip(&self.gains).map(term).collect::<Vec<_>>().join(", ")
        )
    }
}

fn has_decay(octaves: &[Figures]) -> bool {
    let falls = |band: &&Figures| {
        band.edt_s.value().is_some()
            && band.decay.as_ref().is_ok_and(|decay| decay.range_db() >= MIN_RANGE_DB)
    };
    // Any sound has a band or two that happen to fall.
    octaves.iter().filter_map(|band| band.t20_s.value()).count() > 2
        || octaves.iter().filter(falls).count() > 4
}
