//! The API with which a node reads its arguments and adds its parts to the circuit.

use std::any::Any;
use std::sync::Arc;

use super::from_value::FromValue;
use super::parameter::INPUT;
use super::types::{Arguments, NodeBuilder};
use crate::circuit::{
    Combiner, Custom, Delay, Facts, MatrixPart, Part, PartKind, Section, Shaper, Tunable, Wire,
};
use crate::contract::RingBuffer;
use crate::data::fingerprint;
use crate::designs::Designs;
use crate::fault::Fault;
use crate::limits;
use crate::rate::SampleRate;
use crate::tape::Traced;

/// A wire that is used before it is connected, so that a node can hold a loop.
#[derive(Debug)]
pub struct Feedback(usize);

impl NodeBuilder<'_> {
    /// The rate of the node's output.
    pub fn rate(&self) -> SampleRate {
        self.patch_rate.scaled(self.ratio)
    }

    /// The channels of the node's output.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The call's arguments.
    pub fn arguments(&self) -> &Arguments {
        self.arguments
    }

    /// The argument `name` for each channel; empty if it is optional and absent.
    pub fn each<T: FromValue + Clone>(&self, name: &'static str) -> Result<Vec<T>, Fault> {
        let entries: Vec<T> = self.arguments.entries(name)?;
        Ok(if let [only] = &entries[..] { vec![only.clone(); self.width] } else { entries })
    }

    /// The time `name` for each channel, in samples, from zero up to the limit on delays.
    pub fn each_in_samples(&self, name: &'static str) -> Result<Vec<f64>, Fault> {
        Ok(self.traced_in_samples(name)?.into_iter().map(Traced::pin).collect())
    }

    /// The frequency `name` for each channel, in cycles per sample, which must be under a half.
    pub fn each_in_cycles(&self, name: &'static str) -> Result<Vec<f64>, Fault> {
        Ok(self.traced_in_cycles(name)?.into_iter().map(Traced::pin).collect())
    }

    /// The input `x`, spread to the channels that the node takes.
    pub fn input(&self) -> Result<Wire, Fault> {
        Ok(self.narrow_input()?.spread(self.input_width))
    }

    /// The input `x` as it comes, for a node that can share work between channels.
    pub fn narrow_input(&self) -> Result<Wire, Fault> {
        let found = self.signals.iter().find(|signal| signal.0 == INPUT.name);
        found.map(|signal| signal.1.clone()).ok_or_else(|| self.arguments.misdeclared(INPUT.name))
    }

    /// The signal argument `name`, spread like the input.
    pub fn signal(&self, name: &str) -> Option<Wire> {
        let found = self.signals.iter().find(|signal| signal.0 == name);
        found.map(|signal| signal.1.spread(self.input_width))
    }

    /// The same, for one that is not optional.
    #[doc(hidden)]
    pub fn required_signal(&self, name: &'static str) -> Result<Wire, Fault> {
        self.signal(name).ok_or_else(|| self.arguments.misdeclared(name))
    }

    /// The latency of the signal argument `name`, in samples at the node's input rate.
    pub fn latency_samples(&self, name: &str) -> f64 {
        self.signals.iter().find(|signal| signal.0 == name).map_or(0.0, |signal| signal.2)
    }

    /// Reports something that is allowed but is probably a mistake.
    pub fn warn(&mut self, fault: Fault) {
        self.builder.warnings.push((self.owner, fault));
    }

    /// Gives `velour check` figures to show.
    pub fn report(&mut self, facts: Facts) {
        self.builder.facts.push((self.owner, facts));
    }

    /// Says why this node cannot close a loop, in case a patch tries.
    pub fn explain_direct_path(&mut self, reason: impl Into<String>) {
        self.builder.direct_paths.insert(self.owner, reason.into());
    }

    /// The sum of `terms`, each a wire with a gain for every channel.
    pub fn weighted_sum(&mut self, terms: &[(&Wire, &[f64])]) -> Wire {
        let terms: Vec<_> = terms.iter().map(|&(wire, gains)| (wire, constants(gains))).collect();
        self.traced_sum(&terms.iter().map(|(wire, gains)| (*wire, &gains[..])).collect::<Vec<_>>())
    }

    /// A sparse matrix: each row lists (input channel, gain) for one output channel.
    pub fn sparse_mix(&mut self, input: &Wire, rows: &[Vec<(usize, f64)>]) -> Wire {
        let row =
            |row: &Vec<(usize, f64)>| row.iter().map(|term| (term.0, term.1.into())).collect();
        self.traced_mix(input, &rows.iter().map(row).collect::<Vec<_>>())
    }

    /// The product of `matrix` and the channels of `input`.
    #[doc(hidden)]
    pub fn matrix(&mut self, input: &Wire, matrix: MatrixPart) -> Wire {
        let width = matrix.rows().len();
        self.part(PartKind::Matrix(matrix), &[input], width)
    }

    /// A function of each sample.
    pub fn shape(&mut self, input: &Wire, shaper: Shaper) -> Wire {
        self.part(PartKind::Shape(shaper), &[input], input.width())
    }

    /// A function of each pair of samples, from two wires of one width.
    #[doc(hidden)]
    pub fn combine(&mut self, inputs: [&Wire; 2], combiner: Combiner) -> Wire {
        self.part(PartKind::Combine(combiner), &inputs, inputs[0].width())
    }

    /// `y[n] = (1 − p) x[n] + p y[n−1]`, with each channel's `p`.
    pub fn one_pole(&mut self, input: &Wire, poles: Vec<f64>) -> Wire {
        self.traced_one_pole(input, &constants(&poles))
    }

    /// Second-order sections in series, with a list of them for each channel.
    pub fn sections(&mut self, input: &Wire, channels: &[Vec<Section>]) -> Result<Wire, Fault> {
        let cascade = |sections: &Vec<Section>| sections.iter().map(Section::constants).collect();
        self.traced_sections(input, &channels.iter().map(cascade).collect::<Vec<_>>())
    }

    /// A delay. Its tap, if it has one, reads `control`.
    pub fn delay(
        &mut self,
        input: &Wire,
        delay: Delay,
        control: Option<&Wire>,
    ) -> Result<Wire, Fault> {
        self.reserve(delay.longest.iter().map(|&longest| RingBuffer::bytes(longest)).sum())?;
        let inputs: Vec<&Wire> = std::iter::once(input).chain(control).collect();
        Ok(self.part(PartKind::Delay(delay), &inputs, input.width()))
    }

    /// A processor that reads the channels of `inputs` in order, and gives the node's width.
    pub fn custom(&mut self, inputs: &[&Wire], custom: Custom) -> Result<Wire, Fault> {
        self.reserve(custom.bytes)?;
        Ok(self.part(PartKind::Custom(custom), inputs, self.width))
    }

    /// A wire of the node's width whose source comes later, through [`Self::close`].
    pub fn feedback(&mut self) -> (Feedback, Wire) {
        (Feedback(self.builder.parts.len()), self.part(PartKind::Wiring, &[], self.width))
    }

    /// Connects a [`Self::feedback`] wire.
    pub fn close(&mut self, feedback: Feedback, source: &Wire) {
        self.builder.parts[feedback.0].inputs = vec![source.spread(self.width).0];
    }

    /// Counts design work that is about to be done, in steps of about a nanosecond, towards the
    /// patch's limit.
    pub fn spend(&mut self, steps: f64) -> Result<(), Fault> {
        self.builder.effort.spend(steps)?;
        if steps < Designs::MIN_STEPS {
            return Ok(());
        }
        let key = self.design_key();
        self.builder.designs.charge(key, steps)
    }

    /// What `design` gives, which depends only on the node's arguments and rate. It is remembered,
    /// so that a move of another param does not pay for it. A node can have one.
    #[doc(hidden)]
    pub fn remembered<T: Any + Send + Sync>(&mut self, design: impl FnOnce() -> T) -> Arc<T> {
        let key = self.design_key();
        self.builder.designs.remembered(key, design)
    }

    /// Lets the settings of the part that gives `output` change smoothly while it runs.
    #[doc(hidden)]
    pub fn make_tunable(&mut self, output: Wire, tunable: Tunable) -> Wire {
        let part = &mut self.builder.parts[output.0[0].part];
        (part.traced, part.tunable) = (tunable.traced.clone(), Some(Arc::new(tunable)));
        output
    }

    /// Counts `bytes` towards the patch's limit on memory.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Fault> {
        let total = self.builder.state_bytes.saturating_add(bytes);
        if total > limits::STATE_BYTES {
            // One node that is too large by itself leaves room for the others.
            self.builder.exceeds_memory_limit |= bytes <= limits::STATE_BYTES;
            let limit = limits::STATE_BYTES >> 20;
            return Err(Fault::new(format!(
                "with this node the patch needs over {limit} MiB of memory, the limit"
            )));
        }
        self.builder.state_bytes = total;
        Ok(())
    }

    fn design_key(&self) -> u64 {
        fingerprint(&(self.arguments, self.rate()))
    }

    pub(super) fn part(&mut self, kind: PartKind, inputs: &[&Wire], width: usize) -> Wire {
        let inputs = inputs.iter().map(|wire| wire.0.clone()).collect();
        self.builder.add(Part::new(kind, inputs, width, self.ratio, self.owner))
    }
}

fn constants(numbers: &[f64]) -> Vec<Traced> {
    numbers.iter().copied().map(Traced::constant).collect()
}
