//! The language's definitions in double precision, one sample at a time, on demand.

use super::generator::{FUNCTIONS, Node, Operation, PATCH_RATE, RATE_FILTER_ORDER, RandomPatch};
use crate::support::kaiser_sinc;

/// The outputs, unless a signal grows: the patch is then unstable, and magnifies rounding errors.
pub fn run(patch: &RandomPatch, input: &[f64]) -> Option<Vec<Vec<f64>>> {
    let rate_filters =
        (0..=12).map(|k| kaiser_sinc(RATE_FILTER_ORDER, 0.5 / f64::from(k), 3.0)).collect();
    let known = patch.nodes.iter().map(|node| vec![Vec::new(); node.width]).collect();
    let mut interpreter = Interpreter { nodes: &patch.nodes, input, rate_filters, known };
    let mut outputs = vec![Vec::new(); 2 * patch.outputs.len()];
    for n in 0..input.len() {
        // Keeping every node up to date keeps the recursion shallow.
        for (index, node) in patch.nodes.iter().enumerate() {
            (0..node.width).for_each(|channel| {
                _ = interpreter.at(index, channel, (n * node.rate / PATCH_RATE) as isize)
            });
        }
        for (index, output) in outputs.iter_mut().enumerate() {
            output.push(interpreter.at(patch.outputs[index / 2], index % 2, n as isize));
        }
    }
    interpreter
        .known
        .iter()
        .flatten()
        .flatten()
        .all(|sample| sample.abs() < 100.0)
        .then_some(outputs)
}

struct Interpreter<'a> {
    nodes: &'a [Node],
    input: &'a [f64],
    rate_filters: Vec<Vec<f64>>,
    known: Vec<Vec<Vec<f64>>>,
}

impl Interpreter<'_> {
    /// A single channel stands for all, and everything is silent before time zero.
    fn at(&mut self, node: usize, channel: usize, n: isize) -> f64 {
        let channel = channel % self.nodes[node].width;
        while self.known[node][channel].len() as isize <= n {
            let sample = self.compute(node, channel, self.known[node][channel].len() as isize);
            self.known[node][channel].push(sample);
        }
        if n < 0 { 0.0 } else { self.known[node][channel][n as usize] }
    }

    /// Σ gain · node[n − age].
    fn taps(&mut self, node: usize, channel: usize, n: isize, taps: &[(usize, f64)]) -> f64 {
        taps.iter().map(|&(age, gain)| gain * self.at(node, channel, n - age as isize)).sum()
    }

    fn compute(&mut self, y: usize, c: usize, n: isize) -> f64 {
        let nodes = self.nodes;
        let (x, width) = (nodes[y].source, nodes[y].width);
        let source_width = nodes[x].width;
        match &nodes[y].operation {
            Operation::Input => self.input[n as usize],
            Operation::Add(terms) => {
                self.at(x, c, n)
                    + terms.iter().map(|&(other, gain)| gain * self.at(other, c, n)).sum::<f64>()
            }
            &Operation::Multiply(other) => self.at(x, c, n) * self.at(other, c, n),
            Operation::Scale(gain) => gain * self.at(x, c, n),
            Operation::Tanh => self.at(x, c, n).tanh(),
            &Operation::Function(index, other) => {
                FUNCTIONS[index].1(self.at(x, c, n), self.at(other, c, n))
            }
            &Operation::Follow(attack, release) => {
                let (size, before) = (self.at(x, c, n).abs(), self.at(y, c, n - 1));
                size + (before - size) * (-1.0 / if size > before { attack } else { release }).exp()
            }
            &Operation::Chop(period) => {
                let age = n % period as isize;
                self.at(x, c, n - age) * if 2 * age < period as isize { 1.0 } else { 0.5 }
            }
            &Operation::Ramp(length) => {
                self.at(x, c, n) * (1.0 - 2.0 * n as f64 / length as f64).max(-1.0)
            }
            &Operation::Modes(cycles) => {
                let mode = |age: usize, cycles: f64| {
                    0.1 * 10f64.powf(-0.1 * age as f64)
                        * (std::f64::consts::TAU * cycles * age as f64).sin()
                };
                let taps: Vec<_> =
                    (0..90).map(|age| (age, mode(age, cycles) - mode(age, 2.0 * cycles))).collect();
                self.taps(x, c, n, &taps)
            }
            Operation::OwnElements => {
                self.at(x, c, n) + if c > 0 { self.at(y, c - 1, n) / 2.0 } else { 0.0 }
            }
            Operation::Delay(lengths) => self.taps(x, c, n, &[(lengths[c], 1.0)]),
            &Operation::LinearDelay(age) => self.taps(x, c, n, &[(age, 0.75), (age + 1, 0.25)]),
            Operation::Allpass(ages) => {
                self.taps(x, c, n, &[(0, -0.5), (ages[c], 1.0)])
                    + self.taps(y, c, n, &[(ages[c], 0.5)])
            }
            Operation::OnePole(poles) => {
                (1.0 - poles[c]) * self.at(x, c, n) + poles[c] * self.at(y, c, n - 1)
            }
            &Operation::Biquad(a1) | &Operation::Sos(a1) => {
                self.taps(x, c, n, &[(0, 0.3), (1, a1), (2, 1.0)])
                    - self.taps(y, c, n, &[(1, a1), (2, 0.3)])
            }
            Operation::Mix(rows) => {
                rows[c].iter().zip(0..).map(|(gain, column)| gain * self.at(x, column, n)).sum()
            }
            Operation::Sum if source_width == 1 => self.at(x, 0, n),
            Operation::Sum => {
                (c..source_width).step_by(width).map(|channel| self.at(x, channel, n)).sum()
            }
            Operation::Pick(channels) => self.at(x, channels[c], n),
            &Operation::Stack(other) => self.at(if c < source_width { x } else { other }, c, n),
            &Operation::Decimate(k) => {
                let taps: Vec<_> = self.rate_filters[k].iter().copied().enumerate().collect();
                self.taps(x, c, n * k as isize, &taps)
            }
            &Operation::Interpolate(k) => {
                let phase = self.rate_filters[k].iter().skip(n as usize % k).step_by(k);
                let taps: Vec<_> = phase.map(|tap| tap * k as f64).enumerate().collect();
                self.taps(x, c, n / k as isize, &taps)
            }
        }
    }
}
