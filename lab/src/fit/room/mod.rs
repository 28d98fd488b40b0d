//! Fits a room: its measured first 100 ms, and then two FDNs that follow each octave's energy decay
//! curve.

mod bounds;
mod correlation;
mod decay_table;
mod early;
mod final_patch;
mod layout;
mod metrics;
mod objective;
mod search;
mod sources;
mod spectrum;
mod surrogate;
mod text;
mod times;
mod trials;

use velour_acoustics::measure::{Figures, Impulse, Provenance, Resolution};
use velour_core::Fault;
use velour_core::host_option::HostOption;
use velour_files::Result;
use velour_files::stream::Clip;

use self::early::Early;
use self::final_patch::FinalPatch;
use self::layout::{OctaveParams, RISE_S, RoomLayout};
use self::metrics::{FitStage, OctaveTarget};
use self::objective::RoomObjective;
use self::sources::TailSources;
use self::spectrum::{BandGrid, Gains, Spectrum};
use self::surrogate::Surrogate;
use self::text::RoomWriter;
use self::times::DecayTimes;
use self::trials::{RenderBudget, RoomRenderer};
use super::context::{FitContext, Fitted};
use super::residuals::is_judged;
use crate::parallel;

pub const MAX_CHANNELS: usize = 4;
/// The octaves up to 16 kHz need no more, so the search works at this rate at most.
const HIGHEST_RATE_HZ: u32 = 48_000;
/// Networks whose own unevenness is in the way are given up for others, until this share of the time is gone.
const SHARE_FOR_SEEDS: f64 = 0.5;
const MAX_SEEDS: usize = 6;

pub fn fit(context: &FitContext<'_>, reference: &Clip) -> Result<Fitted> {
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
            OctaveTarget::new(band, &impulses, &figures, &pairs)
        });

    let converted = reference.clone().as_filter_at(rate_hz, &name, &context.notices)?.channels();
    let onset = sources
        .pick(&converted)
        .iter()
        .map(|channel| Impulse::new(channel, rate).lead.len())
        .min()
        .unwrap_or(0);
    let start = onset.saturating_sub((RISE_S * rate) as usize);
    let early = |channel: &&Vec<f64>| Early::new(channel, start, &centres_hz, rate);
    let own_earlies: Vec<Early> = sources.pick(&converted).iter().map(early).collect();
    let early_impulses: Vec<Impulse<'_>> = own_earlies
        .iter()
        .map(|early| Impulse::from(Provenance::Render, &early.samples, rate))
        .collect();

    // 1 kHz, if the sample rate has room for it.
    let middle = bands.len().min(5) - 1;
    let decay_s =
        figures[0][middle].decay_time_s().unwrap_or(times.middle_late_s).clamp(0.01, 300.0);
    let budget = RenderBudget::new(&targets, impulses.len(), rate);
    // No surrogate depends on the seed.
    let layout = RoomLayout::new(impulses.len(), &times, 0);
    let surrogates: Vec<_> =
        targets.iter().map(|target| Surrogate::new(&layout, target, &early_impulses)).collect();
    let bounds = bounds::of(&layout.params(), &targets, &times.late_s);
    let objective = RoomObjective {
        targets: &targets,
        surrogates: &surrogates,
        bounds: &bounds,
        stage: FitStage::Shape,
    };
    let first_guess = search::on_surrogate(&objective, &bounds::guesses(&layout.params(), &bounds));
    let grid = BandGrid::new(own_rate);
    let writers = Vec::from_iter((0..MAX_SEEDS).map(|seed| RoomWriter {
        layout: RoomLayout::new(impulses.len(), &times, seed),
        centres_hz: centres_hz.clone(),
        decay_s,
        grid: &grid,
        tail_gains: Vec::new(),
    }));
    let renders = |seed: usize| RoomRenderer {
        context,
        writer: &writers[seed],
        targets: &targets,
        earlies: &own_earlies,
        budget: &budget,
        rate_hz,
    };
    let (mut seed, mut found) = (0, search::shape(&objective, &renders(0), first_guess.clone())?);
    for other in 1..MAX_SEEDS {
        if found.unconverged.is_empty() || budget.share_used() > SHARE_FOR_SEEDS {
            break;
        }
        let next = search::shape(&objective, &renders(other), first_guess.clone())?;
        if next.cost < found.cost {
            (seed, found) = (other, next);
        }
    }
    let found = search::polish(&objective, &renders(seed), found)?;

    // The rest is at the room's own rate, so that the patch has all of its spectrum.
    let start = (start as f64 * own_rate / rate).round() as usize;
    let earlies: Vec<Early> =
        recorded.iter().map(|channel| Early::new(channel, start, &centres_hz, own_rate)).collect();
    let spectra = |(channel, early): (&Vec<f64>, &Early)| {
        let whole = grid.spectrum(channel);
        // Taking the early part out spreads what is left beyond the room's spectrum.
        let tail =
            grid.spectrum(&early.taken_from(&channel[start.min(channel.len())..])).min(&whole);
        (whole, tail)
    };
    let (wholes, tails): (Vec<Spectrum>, Vec<Spectrum>) =
        recorded.iter().zip(&earlies).map(spectra).unzip();
    let judged = bands.iter().filter(|&&band| is_judged(band));
    let octaves: Vec<_> = judged.map(|band| band.low_hz..band.high_hz).collect();
    let corrected = |renders: RoomRenderer<'_>, params: &OctaveParams| -> Result<Vec<Gains>> {
        let own = renders.tails(params, reference.format.rate_hz, 1.0)?;
        let of_channel = |(channel, (room, own)): (usize, (&Spectrum, &Vec<f64>))| {
            let earlier = renders.writer.tail_gains.get(channel);
            let spectra = [room, &grid.spectrum(own)];
            grid.corrected(earlier.unwrap_or(&grid.flat()), spectra, &octaves, earlier.is_none())
        };
        Ok(sources.pick(&tails).into_iter().zip(&own).enumerate().map(of_channel).collect())
    };
    let writer = RoomWriter {
        tail_gains: corrected(renders(seed), &found.params)?,
        ..writers[seed].clone()
    };
    let trials = RoomRenderer { writer: &writer, ..renders(seed) };
    let params = search::level(&objective, &trials, found)?.params;
    let writer = RoomWriter { tail_gains: corrected(trials, &params)?, ..writer.clone() };

    let fitted_early = |(early, source): (&Early, &Option<usize>)| match *source {
        Some(channel) => early.adjusted(&writer.layout, &params, channel),
        None => early.samples.clone(),
    };
    let earlies: Vec<Vec<f64>> =
        earlies.iter().zip(&sources.of_channel).map(fitted_early).collect();
    let final_patch = FinalPatch {
        context,
        writer: &writer,
        params: &params,
        sources: &sources,
        early: Clip::from_channels(reference.format.rate_hz, &earlies),
        predelay_s: start as f64 / own_rate,
        length_s: budget.length_s,
        fitted_hz: rate_hz,
    };
    final_patch.fitted(&wholes, &octaves, (middle, bands[middle]))
}
