//! Fits a room: its own first 100 ms, and networks that follow each octave's decay curve after that.

mod bounds;
mod early;
mod forecast;
mod layout;
mod reading;
mod search;
mod sources;
mod step;
mod text;
mod times;
mod trials;
mod width;

use velour_acoustics::measure::{Figures, Impulse, Origin, Resolution};
use velour_core::Fault;
use velour_runtime::Result;
use velour_runtime::stream::Clip;

use self::early::Early;
use self::forecast::Forecast;
use self::layout::{Layout, RISE_S};
use self::reading::{Aim, Stage};
use self::sources::Sources;
use self::step::Model;
use self::text::Writer;
use self::times::Times;
use self::trials::{Allowance, Renders};
use super::workshop::{Fitted, Workshop};
use crate::parallel;

pub const MOST_CHANNELS: usize = 4;
/// Octaves up to 16 kHz need no more, and the patch runs at any rate.
const HIGHEST_RATE_HZ: u32 = 48_000;
/// Networks whose own unevenness is in the way are given up for others, until this share of the time is gone.
const SHARE_FOR_SEEDS: f64 = 0.5;
const MOST_SEEDS: usize = 6;

pub fn fit(workshop: &Workshop<'_>, reference: &Clip) -> Result<Fitted> {
    let name = workshop.reference_name();
    let (own_rate, rate_hz) =
        (f64::from(reference.format.rate_hz), reference.format.rate_hz.min(HIGHEST_RATE_HZ));
    let (rate, recorded) = (f64::from(rate_hz), reference.channels());
    let figures = parallel::map(&recorded, |channel| {
        Impulse::new(channel, own_rate).by_band(Resolution::Octave)
    });
    let sources = Sources::new(&recorded, &figures).ok_or_else(|| {
        Fault::new(format!("{name} has no decay that can be measured"))
            .hint("`velour analyze` says why; a response that was cut off must still fall by 15 dB")
    })?;
    sources.tell(&recorded, &name, &workshop.notices);
    let figures = sources.pick(&figures);
    let impulses: Vec<Impulse<'_>> =
        sources.pick(&recorded).iter().map(|channel| Impulse::new(channel, own_rate)).collect();

    let bands = Resolution::Octave.bands(rate);
    let centres_hz: Vec<f64> = bands.iter().map(|band| band.nominal_hz).collect();
    let times = Times::new(&figures, bands.len());
    let pairs = layout::pairs(impulses.len());
    let aims = parallel::map(&bands.iter().enumerate().collect::<Vec<_>>(), |&(octave, &band)| {
        let figures: Vec<&Figures> = figures.iter().map(|channel| &channel[octave]).collect();
        Aim::new(band, &impulses, &figures, &pairs)
    });

    let converted = reference.clone().as_filter_at(rate_hz, &name, &workshop.notices)?.channels();
    let onset = sources
        .pick(&converted)
        .iter()
        .map(|channel| Impulse::new(channel, rate).lead.len())
        .min()
        .unwrap_or(0);
    let start = onset.saturating_sub((RISE_S * rate) as usize);
    let earlies: Vec<Early> =
        converted.iter().map(|channel| Early::new(channel, start, &centres_hz, rate)).collect();
    let own_earlies = sources.pick(&earlies);
    let early_impulses: Vec<Impulse<'_>> = own_earlies
        .iter()
        .map(|early| Impulse::from(Origin::Render, &early.samples, rate))
        .collect();

    // 1 kHz, if the rate has room for it.
    let middle = bands.len().min(5) - 1;
    let decay_s =
        figures[0][middle].decay_time_s().unwrap_or(times.middle_late_s).clamp(0.01, 300.0);
    let allowance = Allowance::new(&aims, impulses.len(), rate);
    // No forecast depends on the seed.
    let layout = Layout::new(impulses.len(), &times, 0);
    let forecasts: Vec<_> =
        aims.iter().map(|aim| Forecast::new(&layout, aim, &early_impulses)).collect();
    let bounds = bounds::of(&layout.knobs(), &aims, &times.late_s);
    let model = Model { aims: &aims, forecasts: &forecasts, bounds: &bounds, stage: Stage::Shape };
    let first_guess = search::by_forecast(&model, &bounds::guesses(&layout.knobs(), &bounds));
    let writers = Vec::from_iter((0..MOST_SEEDS).map(|seed| Writer {
        layout: Layout::new(impulses.len(), &times, seed),
        centres_hz: centres_hz.clone(),
        decay_s,
        catch_up: 1.0,
    }));
    let renders = |seed: usize| Renders {
        workshop,
        writer: &writers[seed],
        aims: &aims,
        earlies: &own_earlies,
        allowance: &allowance,
        rate_hz,
    };
    let (mut seed, mut found) = (0, search::shape(&model, &renders(0), first_guess.clone())?);
    for other in 1..MOST_SEEDS {
        if found.amiss.is_empty() || allowance.share_used() > SHARE_FOR_SEEDS {
            break;
        }
        let next = search::shape(&model, &renders(other), first_guess.clone())?;
        if next.cost < found.cost {
            (seed, found) = (other, next);
        }
    }
    let found = search::polish(&model, &renders(seed), found)?;
    let catch_up = renders(seed).catch_up(&found.knobs, bands[middle])?;
    let writer = Writer { catch_up, ..writers[seed].clone() };

    let fitted_early = |(early, source): (&Early, &Option<usize>)| match *source {
        Some(channel) => early.adjusted(&writer.layout, &found.knobs, channel),
        None => early.samples.clone(),
    };
    let earlies: Vec<Vec<f64>> =
        earlies.iter().zip(&sources.of_channel).map(fitted_early).collect();
    let text = format!(
        "# A room, fitted to {name} by `velour fit fdn`: its own first 100 ms, and then two networks.\n\
         use std.colourless\ninput dry\noutput wet: {}\n\n{}wet = onset -> convolve({}) + {}\n",
        earlies.len(),
        writer.statements(&found.knobs, start as f64 / rate, 1.0),
        workshop.load_early(),
        sources.tail_expression(),
    );
    let frames = onset + (1.5 * allowance.length_s * rate) as usize;
    Ok(Fitted { text, early: Clip::from_channels(rate_hz, &earlies), findings: Vec::new(), frames })
}
