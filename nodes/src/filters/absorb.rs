use velour_acoustics::equaliser::{Absorber, Attenuation, Miss, Size};
use velour_acoustics::iir::Biquad;
use velour_core::call::FromValue;
use velour_core::circuit::Section;
use velour_core::data::{Decibels, Hertz, to_significant_digits};

use super::moving_loss;
use super::section::section;
use crate::modulation::{self, MOD};
use crate::prelude::*;

pub static ABSORB: Definition = Definition {
    name: "absorb",
    help: "The loss that a trip of `time` round a loop needs for the sound to fall by 60 dB in `t60`. \
           For a curve it is a shelf and an octave equaliser, solved for the error in decay time, \
           or a third-octave one where the curve has detail that octaves miss by over 3%. \
           Its gain is under 1 at every frequency. A curve that it cannot meet gets a warning. In a curve that also has finite times, `inf` \
           counts as 100 times the shortest.",
    example: "let times = [31ms, 37ms]\nwet = (dry + wet) -> delay(times) -> absorb(times, t60: {125Hz: 2s, 8kHz: 0.7s})",
    parameters: &[
        INPUT,
        Parameter::new("time", Kind::TIME, "the length of the trip").traced().per_channel(),
        Parameter::new(
            "t60",
            Kind::Either(&[Kind::TIME, Kind::Curve(Dimension::TIME)]),
            "the decay time, or `inf` for no loss",
        )
        .traced()
        .per_channel()
        .or_infinite()
        .positive(),
        Parameter::new(
            "cheap",
            Kind::Bool,
            "uses the shelf alone: one section, where there would be ten or more",
        )
        .or(Fallback::Bool(false)),
        MOD,
        Parameter::new(
            "depth",
            Kind::NUMBER,
            "how far `mod` moves `t60`, in octaves. With a curve, each takes two more filters",
        )
        .per_channel()
        .within(-12.0, 12.0)
        .optional(),
    ],
    body: Body::Node(build),
};

/// No filter is lossless in one band and lossy in another, so there `inf` is this many times the
/// curve's shortest time.
const INF_BESIDE_FINITE: f64 = 100.0;
/// What solving for one equaliser takes.
pub(super) const DESIGN_STEPS: f64 = 150e3;
/// What it takes to solve for the shapes too, and the most channels for which that is done.
const PARAMETRIC_STEPS: f64 = 2e6;
const MAX_PARAMETRIC_DESIGNS: usize = 256;
/// Tuning the ten sections is tried before a third-octave equaliser only up to this many points.
const MAX_PARAMETRIC_POINTS: usize = 12;
/// What a third-octave equaliser takes, and the most channels that get one.
const THIRD_OCTAVE_STEPS: f64 = 1.2e6;
const MAX_THIRD_OCTAVE_DESIGNS: usize = 1024;

/// A node's filters for each octave of modulation, with what it took to find them.
#[derive(Default)]
struct Filters {
    octaves: Vec<Vec<Vec<Section>>>,
    parametric_designs: usize,
    third_octave_designs: usize,
    /// Each channel that is inexact with no modulation, and where most.
    misses: Vec<(usize, Miss)>,
}

impl Filters {
    /// The smallest filter that follows the curve, or else the nearest.
    fn design(&mut self, wanted: &Attenuation<'_>) -> Absorber {
        let (mut absorber, has_detail) = (wanted.graphic(), wanted.has_detail());
        let may_tune = !has_detail || wanted.corners_hz.len() <= MAX_PARAMETRIC_POINTS;
        if absorber.is_inexact && may_tune && self.parametric_designs < MAX_PARAMETRIC_DESIGNS {
            self.parametric_designs += 1;
            absorber = wanted.parametric(absorber);
        }
        if has_detail && !wanted.has_detail_of(&absorber) {
            if self.third_octave_designs == MAX_THIRD_OCTAVE_DESIGNS {
                return Absorber { is_inexact: true, ..absorber };
            }
            self.third_octave_designs += 1;
            absorber = wanted.third_octave(absorber);
        }
        absorber
    }
}

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (rate_hz, input) = (node.rate().hertz(), node.input()?);
    let (trips, decays): (_, Vec<Value>) = (node.traced_in_samples("time")?, node.each("t60")?);
    let size = if node.arguments().one("cheap")? { Size::ShelfOnly } else { Size::Full };
    let traced_level_db = |channel: usize, hertz: f64| {
        let t60 = if let Value::Curve(curve) = &decays[channel] {
            Some(curve.at(Hertz(hertz)))
        } else {
            Quantity::from_value(&decays[channel])
        };
        let t60_samples = t60.map_or(0.0.into(), |t60| t60.traced_at(rate_hz) * rate_hz);
        -60.0 * trips[channel] / t60_samples.zip(1e-9, f64::max)
    };
    let (width, depths) = (node.width(), node.each::<f64>("depth")?);
    let scale =
        modulation::control(node, "1")?.map(|control| moving_loss::scale(node, &control, &depths));
    if !decays.iter().any(|t60| matches!(t60, Value::Curve(_))) {
        let levels_db = (0..width).map(|channel| traced_level_db(channel, 1.0));
        return Ok(match scale {
            Some(scale) => moving_loss::gain(node, &input, &scale, levels_db.collect()),
            None => node
                .traced_sum(&[(&input, &levels_db.map(Decibels::traced_gain).collect::<Vec<_>>())]),
        });
    }
    // No replay runs the solver. Its result may be remembered, so the params are pinned first.
    let level_db = |channel: usize, hertz: f64| traced_level_db(channel, hertz).pin();
    let gain = |channel: usize, scale: f64| Decibels(scale * level_db(channel, 1.0)).gain().0;
    let trips: Vec<f64> = trips.iter().copied().map(Traced::pin).collect();
    decays.iter().for_each(|t60| _ = t60.clone().pinned());
    let used_depths = depths.iter().filter(|_| scale.is_some());
    let octaves = used_depths.map(|depth| depth.abs().ceil() as i32).max().unwrap_or(0);
    let channels = node.arguments().channels();
    node.spend(DESIGN_STEPS * channels as f64 * f64::from(2 * octaves + 1))?;
    let design = |channel: usize, octave: i32, filters: &mut Filters| {
        let scale = 2f64.powi(octave);
        let (Value::Curve(curve), true) = (&decays[channel], trips[channel] > 0.0) else {
            return vec![Biquad { b: [gain(channel, scale), 0.0, 0.0], a: [0.0; 2] }];
        };
        let corners_hz: Vec<f64> =
            curve.points().iter().map(|point| point.0.amount_at(rate_hz)).collect();
        let levels = corners_hz.iter().map(|&hertz| level_db(channel, hertz));
        let has_inf = levels.clone().any(|level| level == 0.0);
        let highest_db = if has_inf { levels.fold(0.0, f64::min) / INF_BESIDE_FINITE } else { 0.0 };
        let level_db = &|hertz| scale * level_db(channel, hertz).min(highest_db);
        let wanted = Attenuation { level_db, corners_hz: &corners_hz, size, rate_hz };
        let absorber = filters.design(&wanted);
        filters
            .misses
            .extend((absorber.is_inexact && octave == 0).then_some((channel, absorber.worst)));
        absorber.sections
    };
    // From the middle outwards, so that each keeps its state when a reload adds more.
    let order: Vec<i32> = (0..=octaves).flat_map(|octave| [-octave, octave]).skip(1).collect();
    let filters = node.remembered(|| {
        let mut filters = Filters::default();
        for &octave in &order {
            let sections =
                |channel| design(channel, octave, &mut filters).into_iter().map(section).collect();
            let channels = (0..channels).map(sections).collect();
            filters.octaves.push(channels);
        }
        filters
    });
    node.spend(
        PARAMETRIC_STEPS * filters.parametric_designs as f64
            + THIRD_OCTAVE_STEPS * filters.third_octave_designs as f64,
    )?;
    if let Some(&(channel, miss)) =
        filters.misses.iter().max_by(|one, other| one.1.compare(&other.1))
    {
        node.warn(missed(miss, trips[channel] / rate_hz, size));
    }
    let filter = |design: &Vec<_>| {
        node.sections(&input, &design.iter().cycle().take(width).cloned().collect::<Vec<_>>())
    };
    let mut filtered = filters.octaves.iter().map(filter).collect::<Result<Vec<_>, _>>()?;
    match scale {
        Some(scale) => moving_loss::blend(node, &scale, &filtered, order),
        None => Ok(filtered.remove(0)),
    }
}

fn missed(Miss { hertz, wanted_db, actual_db }: Miss, trip_s: f64, size: Size) -> Fault {
    let rounded = |number: f64| to_significant_digits(number, 3);
    let [wanted, actual] =
        [wanted_db, actual_db].map(|level| Quantity::seconds(rounded(-60.0 * trip_s / level)));
    let hint = match size {
        Size::Full => "no stable filter of this size follows it: make the curve less steep there",
        Size::ShelfOnly => "one shelf cannot follow it: leave out `cheap: true`",
    };
    let frequency = Quantity::hertz(hertz);
    Fault::new(format!(
        "`absorb` misses this curve: at {frequency} the decay time is {actual}, not {wanted}"
    ))
    .hint(hint)
    .at("t60")
}
