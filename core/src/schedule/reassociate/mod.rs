//! Reassociates the sums of a small linear feedback loop, to shorten its critical path.
//!
//! This is the one pass that changes bits. It regroups terms and fuses multiply-adds, but only in
//! loops whose rounding errors decay quickly. What it does depends on the loop alone, so an edit
//! elsewhere still changes nothing.

mod linear_loop;
mod state_matrix;
mod sums;

use std::borrow::Cow;

use self::linear_loop::LinearLoop;
use self::state_matrix::StateMatrix;
use self::sums::{Addend, Distribution, LoopTiming, Sums};
use crate::circuit::{Channel, Circuit, Part, PartKind};
use crate::compile::loops;

/// In cycles. A loop that is as quick as this already is left alone.
const FAST_ENOUGH: f32 = 5.0;
/// The most time that the new form may take, as a share of the old.
const WORTHWHILE: f32 = 0.85;
/// Each round orders the terms by when they were ready in the round before.
const ROUNDS: usize = 2;
/// Each loop takes up to a few milliseconds, so only the first are tried.
const MAX_LOOPS: usize = 128;

pub(super) fn reassociate(circuit: &Circuit) -> Cow<'_, Circuit> {
    let mut all = loops(&circuit.parts);
    let result = reassociated(circuit, &all);
    // Dropping a wide sum can make a part dead that only its unread channels read. If that part has
    // state, a reload expects it.
    let loses_state = |new: &Circuit| {
        let lives = circuit.live_parts().into_iter().zip(new.live_parts());
        lives
            .zip(&circuit.parts)
            .any(|((was_live, is_live), part)| was_live && !is_live && part.has_state())
    };
    if !matches!(&result, Cow::Owned(new) if loses_state(new)) {
        return result;
    }
    all.retain(|parts| parts.iter().all(|&part| circuit.parts[part].width == 1));
    reassociated(circuit, &all)
}

fn reassociated<'a>(circuit: &'a Circuit, loops: &[Vec<usize>]) -> Cow<'a, Circuit> {
    let mut result = Cow::Borrowed(circuit);
    let linear =
        loops.iter().filter_map(|parts| Some((parts[0], LinearLoop::new(circuit, parts)?)));
    let slow = linear.filter_map(|(member, found)| {
        let mut written = Sums::as_written(&found);
        let timing = written.timing(&found);
        (timing.cycles > FAST_ENOUGH).then_some((member, found, written, timing))
    });
    for (member, found, written, timing) in slow.take(MAX_LOOPS) {
        if let Some(sums) = faster(&found, &written, &timing) {
            replace(result.to_mut(), member, &sums);
        }
    }
    result
}

fn faster(found: &LinearLoop<'_>, written: &Sums, timing: &LoopTiming) -> Option<Sums> {
    let dynamics = StateMatrix::new(found, written)?;
    let mut best = (WORTHWHILE * timing.cycles, None);
    for distribution in [Distribution::Whole, Distribution::Partial, Distribution::Rounded] {
        let mut timing = timing.clone();
        for _ in 0..ROUNDS {
            let mut sums = Sums::reassociated(found, &timing, distribution);
            timing = sums.timing(found);
            if timing.cycles < best.0 && dynamics.are_kept_by(found, &sums) {
                best = (timing.cycles, Some(sums));
            }
        }
    }
    best.1
}

/// The old sums stay as names for the new ones. Those that the loop no longer needs drop out of it.
fn replace(circuit: &mut Circuit, member: usize, sums: &Sums) {
    let (first, rate) = (circuit.parts.len(), circuit.parts[member].rate);
    let channel = |source: Addend| match source {
        Addend::Given(channel) => channel,
        Addend::Sum(number) => Channel { part: first + number, index: 0 },
    };
    for (row, origin) in &sums.rows {
        let (inputs, gains) = row.iter().map(|&(x, gain)| (channel(x), f64::from(gain))).unzip();
        let owner = circuit.parts[origin.part].owner;
        circuit.parts.push(Part::new(PartKind::Fused(vec![gains]), vec![inputs], 1, rate, owner));
    }
    for (old, &new) in &sums.results {
        let part = &mut circuit.parts[old.part];
        if let PartKind::Weighted(gains) = &mut part.kind {
            (part.inputs[old.index], gains[old.index]) = (vec![channel(new)], vec![1.0]);
        }
    }
}
