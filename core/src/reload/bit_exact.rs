//! Which stand-ins can give way to their resting parts, and come back, with no change in any bit.

use std::mem::discriminant;

use crate::circuit::{Circuit, MatrixStructure, Part, PartKind};
use crate::compile::loops;
use crate::jit::may_keep_lines;
use crate::schedule::Schedule;

/// For each part, whether its still stand-in in `general` gives the bits that it gives in `resting`,
/// signs of zero aside. That holds whichever of the other exact ones rest too.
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
        // Only so many loops are rearranged, so one with no stand-in can lose its turn to another.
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
