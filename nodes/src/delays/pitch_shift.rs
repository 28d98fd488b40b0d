use std::f64::consts::PI;

use velour_acoustics::iir::{self, Analog, Biquad};
use velour_core::circuit::{Delay, TapSettings, Tunable};

use super::splicer::{Geometry, Splicer};
use crate::filters::section;
use crate::maths::functions::CLAMPED;
use crate::modulation::{self, MOD};
use crate::prelude::*;

pub static PITCH_SHIFT: Definition = Definition {
    name: "pitch_shift",
    help: "Shifts the pitch, and keeps the length and the level. It plays a delay line at another \
           speed, and splices where the wave repeats. Its output is up to `window` late, and it can \
           close a loop. Channels with one shift are spliced together, which keeps a stereo image.",
    example: "wet = dry -> pitch_shift([7st, -12st])",
    parameters: &[
        INPUT.delayed(),
        Parameter::new("shift", Kind::Either(&[Kind::NUMBER, Kind::Quantity(Dimension::INTERVAL)]), "a ratio, or semitones as in `7st`; four octaves at most")
            .per_channel(),
        Parameter::new("window", Kind::TIME, "from 5 ms to 2 s. A tone stays steady if its period is under a third of this, and under 25 ms")
            .or(Fallback::Quantity(Quantity::seconds(0.06))),
        MOD,
        Parameter::new("depth", Kind::Quantity(Dimension::INTERVAL), "how far `mod` moves `shift`, in semitones").per_channel().optional(),
    ],
    body: Body::Node(build),
};

const MAX_RATIO: f64 = 16.0;
const FILTER_ORDER: usize = 8;
/// A gentle lowpass has its cutoff at what would reach this share of the rate.
const MAX_CYCLES: f64 = 0.47;
/// It is used while it takes this much off all that would alias. A steep one takes off the other.
const GENTLE_STOP_DB: f64 = 50.0;
const STEEP_STOP_DB: f64 = 63.0;
const STEEP_RIPPLE_DB: f64 = 0.1;

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let ratio = |shift: Quantity| {
        let ratio = shift
            .amount_in(Dimension::INTERVAL)
            .map_or(shift.amount_at(1.0), |semitones| (semitones / 12.0).exp2());
        let fault = Fault::new(format!(
            "`shift` must be a ratio from 1/16 to 16, or from -48st to 48st, not {shift}"
        ));
        (MAX_RATIO.recip()..=MAX_RATIO).contains(&ratio).then_some(ratio).ok_or(fault.at("shift"))
    };
    let ratios: Vec<f64> = node.each("shift")?.into_iter().map(ratio).collect::<Result<_, _>>()?;
    let (rate, window) = (node.rate(), node.each_in_samples("window")?[0].round());
    if !(0.00499..=2.001).contains(&(window / rate.hertz())) || window < 12.0 {
        return Err(Fault::new("`window` must be from 5ms to 2s, and at least 12smp").at("window"));
    }
    let (mut highest, mut octaves) = (ratios.clone(), None);
    if let Some(control) = modulation::control(node, "1st")? {
        let depths: Vec<f64> =
            node.each::<Quantity>("depth")?.iter().map(|own| own.amount_at(1.0) / 12.0).collect();
        if ratios
            .iter()
            .zip(&depths)
            .any(|(ratio, depth)| ratio.log2().abs() + depth.abs() > MAX_RATIO.log2())
        {
            return Err(
                Fault::new("`shift` and `depth` together must stay within ±48st").at("depth")
            );
        }
        highest.iter_mut().zip(&depths).for_each(|(ratio, depth)| *ratio *= depth.abs().exp2());
        let control = node.shape(&control, CLAMPED);
        octaves = Some(node.weighted_sum(&[(&control, &depths)]));
    }
    let is_modulated = octaves.is_some();

    let lowpass = |&ratio: &f64| anti_aliasing(ratio).into_iter().map(section).collect();
    let filtered =
        node.sections(&node.input()?, &highest.iter().map(lowpass).collect::<Vec<_>>())?;
    let geometry = Geometry::new(window, rate);
    let (range, fixed) = (geometry.range(ratios.len()), ratios.clone());
    let settings: Vec<Traced> = ratios.iter().copied().map(Traced::constant).collect();
    let nearest = Traced::constant(range.nearest as f64);
    let tap = TapSettings {
        times: 0,
        fixed: settings.clone(),
        shortest: nearest,
        lookahead: nearest,
        longest: range.oldest.iter().map(|&oldest| (oldest as f64).into()).collect(),
    };
    let delay = Delay::tapped(range.nearest, range.oldest, move || {
        Splicer::new(geometry, fixed.clone(), is_modulated, None)
    });
    let (output, start) = (node.delay(&filtered, delay, octaves.as_ref())?, ratios);
    let build = move |smoothers, _: &_| {
        Splicer::new(geometry, start.clone(), is_modulated, Some(smoothers))
    };
    Ok(node.make_tunable(
        output,
        Tunable::tap(&(window.to_bits(), is_modulated), settings, tap, build),
    ))
}

/// Takes out what `ratio` would carry past half the rate.
fn anti_aliasing(ratio: f64) -> Vec<Biquad> {
    let (cutoff, stop) = (MAX_CYCLES / ratio.max(1.0), 0.5 / ratio.max(1.0));
    let decades = ((PI * stop).tan() / (PI * cutoff).tan()).abs().log10();
    if 20.0 * FILTER_ORDER as f64 * decades < GENTLE_STOP_DB {
        return iir::elliptic_lowpass(FILTER_ORDER, stop, STEEP_RIPPLE_DB, STEEP_STOP_DB);
    }
    Analog::butterworth(FILTER_ORDER).iter().map(|stage| stage.bilinear(cutoff)).collect()
}
