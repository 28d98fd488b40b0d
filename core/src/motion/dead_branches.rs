//! Dead branches: parts with state that do not run, because a fixed matrix multiplies them by zero.

use super::variant_parts;
use crate::circuit::Circuit;

/// Whether `after`, which has the parts of `before`, runs one with state that `before` does not.
pub(super) fn revives(before: &Circuit, after: &Circuit) -> bool {
    let lives = before.live_parts().into_iter().zip(after.live_parts());
    lives
        .zip(&before.parts)
        .any(|((was_live, is_live), part)| is_live && !was_live && part.has_state())
}

/// The matrices whose variants would bring every dead branch to life.
pub(super) fn muting(circuit: &Circuit) -> Vec<usize> {
    let whole = variant_parts::fully_wired(circuit);
    if !revives(circuit, &whole) {
        return Vec::new();
    }
    let (was_live, is_live) = (circuit.live_parts(), whole.live_parts());
    let mutes = |&index: &usize| {
        let part = &whole.parts[index];
        is_live[index]
            && part.inputs != circuit.parts[index].inputs
            && part.sources().any(|source| !was_live[source.part])
    };
    (0..whole.parts.len()).filter(mutes).collect()
}
