//! Shortens the way round a small linear loop, whose speed is that of its longest chain of sums.
//!
//! This is the one pass that changes bits. It moves brackets and fuses products, and takes only loops
//! that forget their rounding errors quickly. What it does depends on the loop alone, so an edit
//! elsewhere still changes nothing.

mod dynamics;
mod linear_loop;
mod sums;

use std::borrow::Cow;

use self::dynamics::Dynamics;
use self::linear_loop::LinearLoop;
use self::sums::{Distribution, Pace, Source, Sums};
use crate::circuit::{Channel, Circuit, Part, PartKind};
use crate::compile::loops;

/// In cycles. A loop that is as quick as this already is left alone.
const QUICK_ENOUGH: f32 = 7.0;
/// The most time that the new form may take, as a share of the old.
const WORTHWHILE: f32 = 0.85;
/// Each one orders the terms by when the form before had them ready.
const ROUNDS: usize = 2;
/// Each loop takes up to a few milliseconds, so only the first are tried.
const MAX_LOOPS: usize = 128;

pub(super) fn shorten(circuit: &Circuit) -> Cow<'_, Circuit> {
    let mut all = loops(&circuit.parts);
    let result = shortened(circuit, &all);
    // A wide sum that drops out takes along what only its unread channels read. If that has state,
    // a reload counts on it.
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
    shortened(circuit, &all)
}

fn shortened<'a>(circuit: &'a Circuit, loops: &[Vec<usize>]) -> Cow<'a, Circuit> {
    let mut result = Cow::Borrowed(circuit);
    let linear =
        loops.iter().filter_map(|parts| Some((parts[0], LinearLoop::new(circuit, parts)?)));
    let slow = linear.filter_map(|(member, found)| {
        let mut written = Sums::as_written(&found);
        let pace = written.pace(&found);
        (pace.cycles > QUICK_ENOUGH).then_some((member, found, written, pace))
    });
    for (member, found, written, pace) in slow.take(MAX_LOOPS) {
        if let Some(sums) = quicker(&found, &written, &pace) {
            replace(result.to_mut(), member, &sums);
        }
    }
    result
}

fn quicker(found: &LinearLoop<'_>, written: &Sums, pace: &Pace) -> Option<Sums> {
    let dynamics = Dynamics::new(found, written)?;
    let mut best = (WORTHWHILE * pace.cycles, None);
    for distribution in [Distribution::Whole, Distribution::Partial, Distribution::Rounded] {
        let mut pace = pace.clone();
        for _ in 0..ROUNDS {
            let mut sums = Sums::rearranged(found, &pace, distribution);
            pace = sums.pace(found);
            if pace.cycles < best.0 && dynamics.are_kept_by(found, &sums) {
                best = (pace.cycles, Some(sums));
            }
        }
    }
    best.1
}

/// The old sums stay as names for the new ones. Those that the loop no longer needs drop out of it.
fn replace(circuit: &mut Circuit, member: usize, sums: &Sums) {
    let (first, rate) = (circuit.parts.len(), circuit.parts[member].rate);
    let channel = |source: Source| match source {
        Source::Given(channel) => channel,
        Source::Sum(number) => Channel { part: first + number, index: 0 },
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
