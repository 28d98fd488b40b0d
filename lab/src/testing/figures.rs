//! Measures the figure that an `expect` asserts.

use std::ops::{Range, RangeBounds};

use velour_acoustics::measure::{
    Figure, Figures, Impulse, Provenance, Resolution, Summary, correlation, flutter, power_db,
};
use velour_acoustics::spectrum;
use velour_core::fault::counted;
use velour_core::rate::SampleRate;
use velour_files::stream::Clip;
use velour_patchlang::CompiledPatch;
use velour_patchlang::testing::{FigureAssertion, FigureKind};

use crate::analysis::echo_density;
use crate::correlations::EarlyLate;
use crate::subject::origin_of_render;

/// What is wrong in the first channel that does not meet the claim.
pub(super) fn check(claim: &FigureAssertion, clip: &Clip, patch: &CompiledPatch) -> Option<String> {
    let wrong = |(channel, found): ChannelFigure| {
        let place =
            if clip.format.channels > 1 { format!(" in channel {channel}") } else { String::new() };
        match found {
            Ok(amount) if claim.bounds.contains(&amount) => None,
            Ok(amount) => Some(format!(
                "{claim} is {}{place}, and should be {}",
                claim.quantity(amount),
                claim.wording
            )),
            Err(reason) => Some(format!("{claim}{place} is {reason}")),
        }
    };
    in_each_channel(claim, clip, patch).map_or_else(Some, |all| all.into_iter().find_map(wrong))
}

/// A channel's number, and its figure or why it has none.
pub(crate) type ChannelFigure = (usize, Result<f64, String>);

/// Whether the figure is of the impulse response, whatever the test's input and length are.
pub(crate) fn is_of_the_response(claim: &FigureAssertion) -> bool {
    !matches!(claim.measure, FigureKind::Peak | FigureKind::Rms | FigureKind::Latency)
}

/// Measures the channels that the claim is about.
pub(crate) fn in_each_channel(
    claim: &FigureAssertion,
    clip: &Clip,
    patch: &CompiledPatch,
) -> Result<Vec<ChannelFigure>, String> {
    let (channels, count) = (clip.channels(), clip.format.channels);
    let chosen = match (claim.channel, claim.measure) {
        (Some(channel), _) if channel >= count => {
            let has = counted(count, "channel");
            return Err(format!("there is no channel {channel}: the patch has {has}"));
        }
        (Some(channel), _) => channel..channel + 1,
        (None, FigureKind::Latency) => 0..1,
        (
            None,
            FigureKind::Correlation | FigureKind::EarlyCorrelation | FigureKind::LateCorrelation,
        ) => 0..(count - 1).max(1),
        (None, _) => 0..count,
    };
    let origin = origin_of_render(clip);
    Ok(chosen.map(|channel| (channel, measure(claim, &channels, channel, origin, patch))).collect())
}

fn measure(
    claim: &FigureAssertion,
    channels: &[Vec<f64>],
    channel: usize,
    origin: Provenance,
    patch: &CompiledPatch,
) -> Result<f64, String> {
    let (samples, rate_hz) = (&channels[channel], f64::from(patch.rate_hz));
    let (impulse, hertz) =
        (Impulse::from(origin, samples, rate_hz), claim.frequency.map(|frequency| frequency.0));
    let band = hertz.map(|hertz| Resolution::Octave.at(hertz));
    let in_band = |pick: fn(&Figures) -> Figure| {
        pick(&impulse.figures(band)).result().map_err(|error| error.to_string())
    };
    let summarised = |pick: fn(&Summary) -> Figure| {
        let summary =
            Summary::new(&impulse, &impulse.by_band(Resolution::Octave), &impulse.figures(None));
        pick(&summary).result().map_err(|error| error.to_string())
    };
    let or = |amount: Option<f64>, reason: &str| {
        amount.ok_or_else(|| format!("not measurable: {reason}"))
    };
    let correlated = |part: fn(EarlyLate) -> Range<usize>| {
        let found = channels.get(channel + 1).and_then(|next| {
            let other = Impulse::from(origin, next, rate_hz);
            let frames = part(EarlyLate::new([&impulse, &other], samples.len()));
            let [left, right] = [samples, next]
                .map(|side| band.map_or_else(|| side.clone(), |band| band.filter(side, rate_hz)));
            correlation(&left[frames.clone()], &right[frames], rate_hz)
        });
        or(found, "it needs this channel and the next, both with sound")
    };
    match claim.measure {
        FigureKind::Edt => in_band(|figures| figures.edt_s),
        FigureKind::T20 => in_band(|figures| figures.t20_s),
        FigureKind::T30 => in_band(|figures| figures.t30_s),
        FigureKind::C50 => in_band(|figures| figures.c50_db),
        FigureKind::C80 => in_band(|figures| figures.c80_db),
        FigureKind::D50 => in_band(|figures| figures.d50),
        FigureKind::CentreTime => in_band(|figures| figures.centre_time_s),
        FigureKind::Level => in_band(|figures| figures.level_db),
        FigureKind::Gain => {
            Ok(power_db(spectrum::at(samples, hertz.unwrap_or(0.0) / rate_hz).norm_sqr()))
        }
        FigureKind::Peak => {
            excerpt(claim, samples, patch).map(|part| 2.0 * power_db(spectrum::peak(&part)))
        }
        FigureKind::Rms => excerpt(claim, samples, patch)
            .map(|part| power_db(spectrum::energy(&part) / part.len().max(1) as f64)),
        FigureKind::Onset => {
            or((!impulse.samples.is_empty()).then(|| impulse.onset_s()), "there is only silence")
        }
        FigureKind::MixingTime => or(
            echo_density(&impulse, &impulse.figures(None)).mixing_time_s(),
            "the echoes never become dense",
        ),
        FigureKind::Repetition => {
            or(flutter::find(&impulse).map(|found| found.repetition_s), "there is no flutter")
        }
        FigureKind::Correlation => correlated(|parts| 0..parts.late.end),
        FigureKind::EarlyCorrelation => correlated(|parts| parts.early),
        FigureKind::LateCorrelation => correlated(|parts| parts.late),
        FigureKind::Ringing if band.is_some() => {
            impulse.ringing_in(&impulse.figures(band)).map_err(|error| error.to_string())
        }
        FigureKind::Ringing => summarised(|summary| summary.ringing),
        FigureKind::Sti => summarised(|summary| summary.sti),
        FigureKind::Drr => summarised(|summary| summary.drr_db),
        FigureKind::BassRatio => summarised(|summary| summary.bass_ratio),
        FigureKind::TrebleRatio => summarised(|summary| summary.treble_ratio),
        FigureKind::MidT30 => summarised(|summary| summary.mid_t30_s),
        FigureKind::Latency => {
            let ports = patch.program.graph().outputs().iter();
            let port =
                ports.flat_map(|port| std::iter::repeat_n(port.signal, port.width)).nth(channel);
            Ok(port.map_or(0.0, |signal| patch.program.latency_frames(signal)) / rate_hz)
        }
    }
}

/// The claim's octave and stretch of the render.
fn excerpt(
    claim: &FigureAssertion,
    samples: &[f64],
    patch: &CompiledPatch,
) -> Result<Vec<f64>, String> {
    let rate = SampleRate::new(patch.rate_hz);
    let [from, to] = [(claim.from, 0), (claim.to, samples.len())]
        .map(|(time, end)| time.map_or(end as f64, |time| rate.whole_samples(time)));
    if (claim.from.is_some() || claim.to.is_some())
        && !(0.0 <= from && from < to && to <= samples.len() as f64)
    {
        let seconds = samples.len() as f64 / rate.hertz();
        return Err(format!(
            "not measurable: `from` must come before `to`, and both within the render's {seconds:.3} s; give it a `length`"
        ));
    }
    let in_band =
        claim.frequency.map(|hertz| Resolution::Octave.at(hertz.0).filter(samples, rate.hertz()));
    Ok(in_band.as_deref().unwrap_or(samples)[from as usize..to as usize].to_vec())
}
