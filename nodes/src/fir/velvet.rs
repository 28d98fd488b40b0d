use velour_acoustics::random::Random;
use velour_core::Fault;
use velour_core::call::{Body, Definition, INPUT, Kind, NodeBuilder, Parameter};
use velour_core::circuit::Wire;
use velour_core::data::{Gain, Quantity, snap};

use super::pulses::{self, Pulse};
use crate::parameters::SEED;

pub static VELVET: Definition = Definition {
    name: "velvet",
    help: "A sparse FIR of velvet noise: one pulse of ±1 at a random place in each cell of \
           rate / density samples. Each channel has its own pulses. It costs per pulse, not per \
           sample of length.",
    example: "wet = dry -> velvet([30ms, 30ms], 1kHz, t60: 30ms) -> gain(0.4)",
    parameters: &[
        INPUT,
        Parameter::new("length", Kind::TIME, "the length of the filter").per_channel(),
        Parameter::new(
            "density",
            Kind::Either(&[Kind::FREQUENCY, Kind::NUMBER]),
            "pulses per second",
        )
        .per_channel()
        .positive(),
        SEED.per_channel(),
        Parameter::new(
            "envelope",
            Kind::List(&Kind::Gain),
            "gains spread evenly over the length and joined by straight lines",
        )
        .per_channel()
        .optional(),
        Parameter::new("t60", Kind::TIME, "the time in which the pulses fall by 60 dB")
            .per_channel()
            .positive()
            .optional(),
        Parameter::new(
            "jitter",
            Kind::NUMBER,
            "the share of its cell, from the start, in which a pulse can fall",
        )
        .within(0.0, 1.0)
        .or_number(1.0),
    ],
    body: Body::Node(build),
};

fn build(node: &mut NodeBuilder<'_>) -> Result<Wire, Fault> {
    let rate = node.rate();
    let (lengths, decays) = (node.each_in_samples("length")?, node.each_in_samples("t60")?);
    let (densities, seeds): (Vec<Quantity>, Vec<i64>) =
        (node.each("density")?, node.each(SEED.name)?);
    let envelopes: Vec<Vec<Gain>> = node.each("envelope")?;
    let mut channels = Vec::new();
    for (channel, length) in lengths.iter().map(|length| (length + 0.5).floor()).enumerate() {
        let cell = rate.hertz() / densities[channel].amount_at(rate.hertz());
        if snap(cell) < 1.0 {
            return Err(
                Fault::new(format!("`density` cannot be above the rate, {rate}")).at("density")
            );
        }
        node.spend(40.0 * length / cell)?;
        node.reserve((length / cell) as usize * size_of::<Pulse>())?;
        let level = |age: f64| {
            let decay =
                decays.get(channel).map_or(1.0, |t60| 10f64.powf(-3.0 * age / t60.max(1e-6)));
            decay * envelopes.get(channel).map_or(1.0, |gains| along(gains, age / length))
        };
        channels.push(draw(
            length,
            cell,
            node.arguments().one("jitter")?,
            Random::new(seeds[channel], channel),
            level,
        ));
    }
    pulses::add(node, channels, 0)
}

fn draw(
    length: f64,
    cell: f64,
    jitter: f64,
    mut random: Random,
    level: impl Fn(f64) -> f64,
) -> Vec<Pulse> {
    let start = |index: usize| snap((index as f64 * cell).min(1e15)).ceil();
    let mut pulses = Vec::new();
    for index in (0..).take_while(|&index| start(index) < length) {
        let age =
            start(index) + (jitter * random.uniform() * (start(index + 1) - start(index))).floor();
        let gain = (random.sign() * level(age)) as f32;
        // A last cell that the length cuts short has its pulse only if that falls inside.
        pulses.extend((age < length).then_some(Pulse { age: age as usize, gain }));
    }
    pulses
}

/// The envelope at `share` of its length.
fn along(gains: &[Gain], share: f64) -> f64 {
    let position = share.min(1.0) * (gains.len() - 1) as f64;
    let (before, after) = (gains[position as usize].0, gains[position.ceil() as usize].0);
    before + position.fract() * (after - before)
}
