//! Fits a room: an early part that is recorded or random, and then two FDNs that follow each octave's
//! energy decay curve and each third octave's T30.

mod bounds;
mod correlation;
mod decay_table;
mod early;
mod early_parts;
mod final_patch;
mod layout;
mod metrics;
mod objective;
mod options;
mod reflections;
mod rendered;
mod search;
mod segments;
mod sources;
mod span;
mod spectrum;
mod surrogate;
mod text;
mod thirds;
mod times;
mod trials;

use velour_acoustics::measure::{Figures, Impulse, Provenance, Resolution};
use velour_core::Fault;
use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::Clip;

use self::early::Early;
use self::early_parts::EarlyParts;
use self::final_patch::FinalPatch;
use self::layout::{OctaveParams, RoomLayout};
use self::metrics::{FitStage, OctaveTarget};
use self::objective::RoomObjective;
pub use self::options::RoomOptions;
use self::sources::TailSources;
use self::span::faded;
use self::spectrum::{BandGrid, Gains, Spectrum};
use self::surrogate::Surrogate;
use self::text::RoomWriter;
use self::times::DecayTimes;
use self::trials::{RenderBudget, RoomRenderer};
use super::context::{FitContext, Fitted, added};
use super::residuals::is_judged;
use crate::parallel;

pub const MAX_CHANNELS: usize = 4;
/// The octaves up to 16 kHz need no more, so the search works at this rate at most.
const HIGHEST_RATE_HZ: u32 = 48_000;
/// Networks whose own unevenness is in the way are given up for others, until this share of the time is gone.
const SHARE_FOR_SEEDS: f64 = 0.4;
const MAX_SEEDS: usize = 6;

pub fn fit(context: &FitContext<'_>, reference: &Clip, options: RoomOptions) -> Result<Fitted> {
    let name = context.reference_name();
    let (own_rate, rate_hz) =
        (f64::from(reference.format.rate_hz), reference.format.rate_hz.min(HIGHEST_RATE_HZ));
    let (rate, recorded) = (f64::from(rate_hz), reference.channels());
    let figures = parallel::map(&recorded, |channel| {
        Impulse::new(channel, own_rate).by_band(Resolution::Octave)
    });
    let sources = TailSources::new(&recorded, &figures).ok_or_else(|| {
        let analyze = context.notices.spell(HostOption::Analyze);
        Fault::new(format!("{name} has no decay that can be measured")).hint(format!(
            "{analyze} says why; a response that was cut off must still fall by 15 dB"
        ))
    })?;
    sources.warn_of_missing_tails(&recorded, &name, &context.notices);
    let figures = sources.pick(&figures);
    let impulses: Vec<Impulse<'_>> =
        sources.pick(&recorded).iter().map(|channel| Impulse::new(channel, own_rate)).collect();

    let bands = Resolution::Octave.bands(rate);
    let centres_hz: Vec<f64> = bands.iter().map(|band| band.nominal_hz).collect();
    let times = DecayTimes::new(&figures, bands.len());
    let pairs = layout::pairs(impulses.len());
    let targets =
        parallel::map(&bands.iter().enumerate().collect::<Vec<_>>(), |&(octave, &band)| {
            let figures: Vec<&Figures> = figures.iter().map(|channel| &channel[octave]).collect();
            OctaveTarget::new(band, &impulses, &figures, &pairs, rate)
        });

    let converted = reference.clone().as_filter_at(rate_hz, &name, &context.notices)?.channels();
    let (channels, late_s) = (sources.pick(&converted), times.middle_late_s);
    let early = EarlyParts::new(&impulses, &channels, &bands, options.early_s, late_s, rate);
    let span = early.span;
    if span.recorded_s < options.early_s {
        context.notices.note(format!(
            "the decay of {name} is over within {:.0} ms, so the patch keeps no more of it",
            span.recorded_s * 1e3
        ));
    }
    let whole_earlies = early.samples();
    let early_impulses: Vec<Impulse<'_>> =
        whole_earlies.iter().map(|own| Impulse::from(Provenance::Render, own, rate)).collect();

    // 1 kHz, if the sample rate has room for it.
    let middle = bands.len().min(5) - 1;
    let decay_s =
        figures[0][middle].decay_time_s().unwrap_or(times.middle_late_s).clamp(0.01, 300.0);
    let layout_of =
        |seed: usize| RoomLayout::new(impulses.len(), &times, span, options.lines, seed);
    // No surrogate depends on the seed.
    let layout = layout_of(0);
    let budget = RenderBudget::new(&targets, &layout, rate);
    let surrogates: Vec<_> =
        targets.iter().map(|target| Surrogate::new(&layout, target, &early_impulses)).collect();
    let bounds = bounds::of(&layout, &targets, &times.late_s);
    let all = Vec::from_iter(0..targets.len());
    let objective = RoomObjective {
        layout: &layout,
        targets: &targets,
        surrogates: &surrogates,
        bounds: &bounds,
        stage: FitStage::Shape,
        free: &all,
        counted: &all,
    };
    let kinds = layout.params(true);
    let first_guess = search::on_surrogate(
        &objective,
        &bounds::guesses(&kinds, &bounds),
        &bounds::restarts(&kinds, &bounds),
    );

    // Spectra are at the room's own rate, so that the patch has all of its bandwidth.
    let (grid, start) = (BandGrid::new(own_rate), (early.start_s * own_rate).round() as usize);
    let spectra = |channel: &Vec<f64>| {
        let (whole, rest) = (grid.spectrum(channel), &channel[start.min(channel.len())..]);
        let negated = Vec::from_iter(faded(rest, span.whole_s, own_rate).iter().map(|x| -x));
        // Taking the early part out spreads what is left beyond the room's spectrum.
        let tail = grid.spectrum(&added(rest.to_vec(), &negated)).min(&whole);
        (whole, tail)
    };
    let (wholes, tails): (Vec<Spectrum>, Vec<Spectrum>) = recorded.iter().map(spectra).unzip();
    let judged = bands.iter().filter(|&&band| is_judged(band));
    let octaves: Vec<_> = judged.map(|band| band.low_hz..band.high_hz).collect();
    let plain = RoomWriter {
        layout: layout.clone(),
        centres_hz,
        decay_s,
        grid: &grid,
        tail_gains: vec![grid.flat(); layout.channels],
    };
    let trials = RoomRenderer {
        context,
        writer: &plain,
        targets: &targets,
        early: &early,
        budget: &budget,
        rate_hz,
    };
    let corrected = |writer: &RoomWriter<'_>, params: &OctaveParams| -> Result<Vec<Gains>> {
        let own = trials.with(writer).tails(params, reference.format.rate_hz, 1.0)?;
        let of_channel = |((room, own), earlier): ((&Spectrum, &Vec<f64>), &Gains)| {
            grid.corrected(earlier, [room, &grid.spectrum(own)], &octaves, true)
        };
        let channels = sources.pick(&tails).into_iter().zip(&own).zip(&writer.tail_gains);
        Ok(channels.map(of_channel).collect())
    };

    // A correction turns the tail's phase, which upsets the low octaves. So most of it comes first.
    let mut writer = RoomWriter { tail_gains: corrected(&plain, &first_guess)?, ..plain.clone() };
    let mut found = search::shape(&objective, &trials.with(&writer), first_guess.clone())?;
    for seed in 1..MAX_SEEDS {
        if found.stubborn(&objective).is_empty() || budget.share_used() > SHARE_FOR_SEEDS {
            break;
        }
        let other = RoomWriter { layout: layout_of(seed), ..writer.clone() };
        if let Some(better) = search::rival(&objective, &trials.with(&other), &found, &first_guess)?
        {
            (writer, found) = (other, better);
        }
    }
    writer.tail_gains = corrected(&writer, &found.params)?;
    let params = search::finish(&objective, &trials.with(&writer), &found)?.params;

    let fitted_early = |(channel, source): (&Vec<f64>, &Option<usize>)| {
        let own =
            Early::new(&channel[start.min(channel.len())..], span.recorded_s, &bands, own_rate);
        source.map_or(own.samples.clone(), |source| own.adjusted(&layout, &params, source))
    };
    let earlies: Vec<Vec<f64>> =
        recorded.iter().zip(&sources.of_channel).map(fitted_early).collect();
    let final_patch = FinalPatch {
        context,
        writer: &writer,
        params: &params,
        sources: &sources,
        early: (span.recorded_s > 0.0)
            .then(|| Clip::from_channels(reference.format.rate_hz, &earlies)),
        reflections: &early.reflections,
        rate_hz: reference.format.rate_hz,
        predelay_s: start as f64 / own_rate,
        length_s: budget.length_s,
        fitted_hz: rate_hz,
    };
    final_patch.fitted(&wholes, &octaves, (middle, bands[middle]))
}
