use velour_acoustics::random::Random;
use velour_core::circuit::Pulse;
use velour_core::data::{Decibels, snap};

use super::pulses::SparseFir;
use crate::parameters::SEED;
use crate::prelude::*;

pub static VELVET: Definition = Definition {
    name: "velvet",
    help: "A sparse FIR of velvet noise: one pulse of ±1 at a random place in each cell of \
           rate / density samples. Each channel has its own pulses. It costs per pulse, or what \
           `convolve` would if that is less.",
    example: "wet = dry -> velvet([30ms, 30ms], 1kHz, t60: 30ms) -> gain(0.4)",
    parameters: &[
        INPUT.delayed(),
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
            "gains spread evenly over the length and joined by straight lines, which between two levels are straight in dB",
        )
        .per_channel()
        .optional(),
        Parameter::new("t60", Kind::TIME, "the time in which the pulses fall by 60 dB, or `inf`")
            .per_channel()
            .or_infinite()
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
    let envelopes: Vec<Vec<Quantity>> = node.each("envelope")?;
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
        channels.push(VelvetTrain {
            length,
            cell,
            jitter: node.arguments().one("jitter")?,
            random: Random::new(seeds[channel], channel),
            t60: decays.get(channel).copied(),
            envelope: envelopes.get(channel).cloned(),
        });
    }
    let fir = SparseFir {
        nearest: 0,
        longest: channels.iter().map(VelvetTrain::oldest).collect(),
        pulses: channels.iter().map(|train| (train.length / train.cell) as usize).sum(),
        filters: channels.len(),
        is_direct: false,
    };
    let delay = fir.into_delay(node, move || channels.iter().map(VelvetTrain::pulses).collect())?;
    node.delay(&node.input()?, delay, None)
}

/// One channel's pulses. Times are in samples.
struct VelvetTrain {
    length: f64,
    cell: f64,
    jitter: f64,
    random: Random,
    t60: Option<f64>,
    envelope: Option<Vec<Quantity>>,
}

impl VelvetTrain {
    fn pulses(&self) -> Vec<Pulse<f64>> {
        let cells = (0..).take_while(|&index| self.start(index) < self.length);
        cells.filter_map(|index| self.pulse(index)).collect()
    }

    /// The age of the last pulse, without drawing those before.
    fn oldest(&self) -> usize {
        let beyond = (self.length / self.cell) as usize + 2;
        (0..beyond).rev().find_map(|index| self.pulse(index)).map_or(0, |pulse| pulse.age)
    }

    fn start(&self, index: usize) -> f64 {
        snap((index as f64 * self.cell).min(1e15)).ceil()
    }

    /// A last cell that the length cuts short has its pulse only if that falls inside.
    fn pulse(&self, index: usize) -> Option<Pulse<f64>> {
        let (start, mut random) = (self.start(index), self.random.ahead(2 * index as u64));
        let age =
            start + (self.jitter * random.uniform() * (self.start(index + 1) - start)).floor();
        let decay = self.t60.map_or(1.0, |t60| 10f64.powf(-3.0 * age / t60.max(1e-6)));
        let shape = self.envelope.as_ref().map_or(1.0, |gains| along(gains, age / self.length));
        let gain = random.sign() * (decay * shape);
        (age < self.length).then_some(Pulse { age: age as usize, gain })
    }
}

/// The envelope at `share` of its length.
fn along(gains: &[Quantity], share: f64) -> f64 {
    let position = share.min(1.0) * (gains.len() - 1) as f64;
    let ends = [gains[position as usize], gains[position.ceil() as usize]];
    let line = |[before, after]: [f64; 2]| before + position.fract() * (after - before);
    let factor = |level| Decibels(level).gain().0;
    match ends.map(|end| end.amount_in(Dimension::LEVEL)) {
        [Some(before), Some(after)] => factor(line([before, after])),
        _ => {
            line(ends.map(|end| end.amount_in(Dimension::LEVEL).map_or(end.amount_at(1.0), factor)))
        }
    }
}
