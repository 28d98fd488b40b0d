//! Finds the variants that can be swapped with their fixed parts, and back, without changing a bit.

use std::mem::discriminant;

use crate::circuit::{Circuit, MatrixStructure, Part, PartKind};
use crate::compile::loops;
use crate::jit::may_keep_lines;
use crate::schedule::Schedule;

/// For each part, whether its variant in `general` is bit-identical between ramps to the part in
/// `fixed`, signs of zero aside. That holds whichever other such parts are swapped too.
pub fn is_exact(general: &Circuit, fixed: &Circuit) -> Vec<bool> {
    let pairs = || general.parts.iter().zip(&fixed.parts);
    let mut exact: Vec<bool> =
        pairs().map(|(general, fixed)| rounds_alike(general, fixed)).collect();

    let (was_live, is_live) = (general.live_parts(), fixed.live_parts());
    let loses_state = (0..exact.len())
        .any(|part| was_live[part] && !is_live[part] && general.parts[part].has_state());
    for (exact, (general, fixed)) in exact.iter_mut().zip(pairs()).filter(|_| loses_state) {
        *exact &=
            general.inputs == fixed.inputs || general.sources().all(|source| is_live[source.part]);
    }

    let [before, after] = [general, fixed].map(Schedule::reassociated_parts);
    for members in loops(&general.parts) {
        let differs = members.iter().any(|&part| before[part] != after[part]);
        // Only so many loops are reassociated, so one with no variant can lose its turn to another.
        if differs && members.iter().all(|&part| general.parts[part].time_varying.is_none()) {
            exact.fill(false);
        }
        for part in members {
            exact[part] &= !differs && !may_keep_lines(&fixed.parts[part]);
        }
    }
    for (exact, part) in exact.iter_mut().zip(&general.parts) {
        *exact |= part.time_varying.is_none();
    }
    exact
}

fn rounds_alike(general: &Part, fixed: &Part) -> bool {
    // A time-varying matrix is always computed as a dense one.
    let is_structured = matches!(&fixed.kind, PartKind::Matrix(matrix)
        if matrix.structure() != MatrixStructure::Dense);
    !is_structured && general.fixed_kind() == discriminant(&fixed.kind)
}
