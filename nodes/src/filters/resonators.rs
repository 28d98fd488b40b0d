use std::f64::consts::TAU;
use std::sync::Arc;

use velour_core::call::{FromValue, TracedGain};
use velour_core::circuit::{LinearPath, Section, Tunable};
use velour_core::fault::counted;

use super::mode_bank::ModeBank;
use crate::prelude::*;

pub static RESONATORS: Definition = Definition {
    name: "resonators",
    help: "Modes side by side, whose response is Σ gᵢ · 10^(−3t/Tᵢ) · sin(2π fᵢ t). Each channel of the \
           input rings them on its own. Those from half the rate up are left out, with a warning.",
    example: "wet = dry -> resonators([220Hz, 563Hz, 1170Hz], [2s, 1s, 0.4s], 0.003)",
    parameters: &[
        INPUT.delayed(),
        Parameter::new(
            "freqs",
            Kind::Either(&[Kind::List(&Kind::FREQUENCY), Kind::FREQUENCY]),
            "each mode's frequency",
        )
        .traced()
        .within(0.0, 1e9),
        Parameter::new(
            "t60s",
            Kind::Either(&[Kind::List(&Kind::TIME), Kind::TIME]),
            "each one's decay time, or one for all",
        )
        .traced()
        .or_infinite()
        .positive(),
        Parameter::new(
            "gains",
            Kind::Either(&[Kind::List(&Kind::Gain), Kind::Gain]),
            "each one's gain, or one for all",
        )
        .traced(),
    ],
    body: Body::Node(build),
};

const STEPS_PER_MODE: f64 = 150.0;

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let (rate, width, freqs) = (node.rate(), node.width(), listed::<Traced>(node, "freqs")?);
    let (decays, gains): (Vec<Quantity>, Vec<TracedGain>) =
        (listed(node, "t60s")?, listed(node, "gains")?);
    for (name, count) in [("t60s", decays.len()), ("gains", gains.len())] {
        if ![1, freqs.len()].contains(&count) {
            return Err(Fault::new(format!(
                "`freqs` has {}, but `{name}` has {count}",
                counted(freqs.len(), "value")
            ))
            .at(name));
        }
    }
    node.spend(STEPS_PER_MODE * freqs.len() as f64)?;
    let (mut settings, mut too_high) = (Vec::with_capacity(4 * freqs.len()), 0);
    for (&hertz, (decay, &TracedGain(gain))) in
        freqs.iter().zip(decays.iter().cycle().zip(gains.iter().cycle()))
    {
        let (cycles, samples) =
            (hertz / rate.hertz(), decay.traced_at(rate.hertz()) * rate.hertz());
        if samples.is(|samples| samples <= 0.0) {
            return Err(Fault::new("a decay time must be above zero").at("t60s"));
        } else if !gain.fits_f32() {
            return Err(Fault::new("this gain is too large for a signal").at("gains"));
        }
        too_high += usize::from(cycles.compares(gain, |cycles, gain| cycles >= 0.5 && gain != 0.0));
        let [sine, cosine] = Traced::call([cycles], |cycles, outputs| {
            (outputs[0], outputs[1]) = (TAU * cycles[0].min(0.5)).sin_cos();
        });
        settings.extend([
            cosine,
            sine,
            samples.map(|samples| 10f64.powf(-3.0 / samples)),
            cycles.zip(gain, |cycles, gain| if cycles < 0.5 { gain } else { 0.0 }),
        ]);
    }
    if too_high > 0 {
        let message = format!(
            "at {rate}, this leaves out {} from half the rate up",
            counted(too_high, "mode")
        );
        node.warn(Fault::new(message).hint("give those a gain of 0").at("freqs"));
    }
    let fixed: Arc<[f64]> = Traced::values(&settings).into();
    let modes = fixed.clone();
    let bank = Custom::stateful(2 * freqs.len(), move || ModeBank::new(&fixed, width))
        .using_bytes(ModeBank::bytes(freqs.len(), width))
        .linear(move || (0..width).flat_map(|channel| linear_paths(&modes, channel)).collect());
    let output = node.custom(&[&node.input()?], bank)?;
    let smoothed = move |smoothers| ModeBank::smoothed(smoothers, width);
    Ok(node.make_tunable(output, Tunable::processor(&(), settings, smoothed)))
}

/// Each mode is the section whose impulse response is `gain` · `radius`ⁿ · sin(nθ).
fn linear_paths(settings: &[f64], channel: usize) -> impl Iterator<Item = LinearPath> {
    settings.as_chunks().0.iter().map(move |&[cosine, sine, radius, gain]| {
        let (b, a) = ([0.0, gain * radius * sine, 0.0], [-2.0 * radius * cosine, radius * radius]);
        LinearPath::iir(channel, vec![Section { b, a }])
    })
}

fn listed<T: FromValue>(node: &NodeBuilder<'_>, name: &'static str) -> Result<Vec<T>, Fault> {
    node.arguments().one(name).or_else(|_| node.arguments().one(name).map(|only| vec![only]))
}
