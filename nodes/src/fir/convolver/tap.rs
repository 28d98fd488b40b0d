//! A convolver that reads delay lines. Those hold its past, so it can close a feedback loop, and a
//! reload can exchange it for any other tap and keep the tail.

use std::any::Any;

use velour_core::contract::{Io, Lines, Processor, Tap};

use super::Topology;
use super::processor::Convolver;

pub struct ConvolvingTap {
    convolver: Convolver,
    /// The age at which the filters start.
    nearest: usize,
    /// For each of the convolver's inputs, its line and how far that reaches beyond `nearest`.
    lines: Vec<usize>,
    lengths: Vec<usize>,
    /// Whether the lines may hold a past that the convolver has not heard.
    is_stale: bool,
}

impl ConvolvingTap {
    /// `longest` is the length of each line. If they `are_alike`, only the longest is read.
    pub fn new(filters: &[Vec<f64>], nearest: usize, longest: &[usize], are_alike: bool) -> Self {
        let all = 0..longest.len();
        let lines: Vec<usize> = match are_alike {
            true => all.max_by_key(|&line| longest[line]).into_iter().collect(),
            false => all.collect(),
        };
        let paths =
            Topology::Channelwise { filters: filters.len() }.paths(lines.len(), longest.len());
        Self {
            convolver: Convolver::new(filters, lines.len(), paths),
            nearest,
            lengths: lines.iter().map(|&line| longest[line] - nearest).collect(),
            lines,
            is_stale: true,
        }
    }
}

impl Tap for ConvolvingTap {
    fn read(&mut self, lines: Lines<'_>, Io { outputs, level, .. }: Io<'_>) {
        let window = |input: usize, frame: usize, age: usize| {
            lines.line(self.lines[input]).window(frame, self.nearest + age).as_slice()
        };
        if std::mem::take(&mut self.is_stale) {
            let past = |input, age| window(input, 0, age);
            self.convolver.recall(level, outputs.position(), &self.lengths, &past);
        }
        self.convolver.filter(level, &|input, frame| window(input, frame, 0), outputs);
    }

    fn reset(&mut self) {
        self.convolver.reset();
    }

    fn inherit(&mut self, _: &dyn Any) {
        self.is_stale = true;
    }
}
