//! The state-transition matrix of a linear loop, which tells how its rounding errors decay.

use foldhash::HashMap;

use super::linear_loop::{LinearLoop, Member};
use super::sums::{Addend, Sums};

/// In 2¹² samples an error must shrink to a tenth.
const DOUBLINGS: usize = 12;
const REMAINING: f64 = 0.1;
/// An error that grows first, as in a direct form with a low cutoff, is loud in any arrangement.
const MAX_GROWTH: f64 = 6.0;
/// The most that rounded gains may change the state by, which is −108 dB.
const TOLERANCE: f64 = 4e-6;

type Columns = Vec<Vec<f64>>;

pub(super) struct StateMatrix {
    matrix: Columns,
    /// About the sum of an error's impulse response.
    memory: f64,
}

impl StateMatrix {
    /// `None` unless errors decay quickly.
    pub fn new(found: &LinearLoop<'_>, written: &Sums) -> Option<Self> {
        let matrix = matrix(found, written);
        let (mut power, mut memory) = (matrix.clone(), 1.0);
        for doubling in 0..DOUBLINGS {
            let left = Some(norm(&power)).filter(|&left| left <= MAX_GROWTH)?;
            memory += f64::from(1 << doubling) * left;
            power = product(&power, &power);
        }
        (norm(&power) < REMAINING).then_some(Self { matrix, memory })
    }

    pub fn are_kept_by(&self, found: &LinearLoop<'_>, sums: &Sums) -> bool {
        let mut errors = matrix(found, sums);
        let entries = errors.iter_mut().flatten().zip(self.matrix.iter().flatten());
        entries.for_each(|(new, old)| *new -= old);
        norm(&errors) * self.memory < TOLERANCE
    }
}

/// The length of the longest column; NaN if one is.
fn norm(columns: &Columns) -> f64 {
    let length = |column: &Vec<f64>| column.iter().map(|x| x * x).sum::<f64>().sqrt().abs();
    columns.iter().map(length).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn product(left: &Columns, right: &Columns) -> Columns {
    let entry =
        |row: usize, vector: &[f64]| left.iter().zip(vector).map(|(own, x)| own[row] * x).sum();
    right.iter().map(|vector| (0..vector.len()).map(|row| entry(row, vector)).collect()).collect()
}

fn unit(size: usize, state: usize) -> Vec<f64> {
    (0..size).map(|other| f64::from(other == state)).collect()
}

fn matrix(found: &LinearLoop<'_>, sums: &Sums) -> Columns {
    let size = found.states();
    (0..size).map(|state| advance(found, sums, &unit(size, state))).collect()
}

/// With no input. The lines come first in the state, oldest sample first.
fn advance(found: &LinearLoop<'_>, sums: &Sums, mut state: &[f64]) -> Vec<f64> {
    let (mut values, mut held) = (HashMap::default(), Vec::new());
    for line in &found.lines {
        let own;
        (own, state) = state.split_at(line.samples);
        values.insert(Addend::Given(line.output), own[0]);
        held.push(&own[1..]);
    }
    let (mut filters, mut filtered) = (state.as_chunks::<2>().0.to_vec(), 0);
    let value = |values: &HashMap<Addend, f64>, source| values.get(&source).copied().unwrap_or(0.0);
    for (channel, member, rows) in sums.by_member(found) {
        for number in rows {
            let terms =
                sums.rows[number].0.iter().map(|&(x, gain)| value(&values, x) * f64::from(gain));
            values.insert(Addend::Sum(number), terms.sum());
        }
        if let Member::Filter(filter, input) = member {
            let (own, order) = (&mut filters[filtered], filter.order());
            own[order.states()..].fill(0.0);
            filtered += 1;
            let coefficients = filter.coefficients(channel.index).map(f64::from);
            let x = value(&values, sums.source(*input));
            let y = order.tick(&coefficients, own, x, |a, b, c| a * b + c);
            values.insert(Addend::Given(channel), y);
        }
    }
    let lines = found.lines.iter().zip(held);
    let lines = lines.flat_map(|(line, held)| {
        held.iter().copied().chain([value(&values, sums.source(line.input))])
    });
    lines.chain(filters.into_flattened()).collect()
}
