//! Gives the poles of allpass-interpolated delays filters of their own. Those fuse into cascades and
//! run in SIMD lanes, where a tap would take one channel at a time.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::circuit::{Circuit, Delay, Filter, Part, PartKind, ReadMode, Wire};

/// Returns the delay of each new filter.
pub(super) fn split_off(circuit: &mut Cow<'_, Circuit>) -> HashMap<usize, usize> {
    let filter = |(index, part): (usize, &Part)| {
        let PartKind::Delay(Delay { read_mode: ReadMode::Tapped(design), .. }) = &part.kind else {
            return None;
        };
        let kind = PartKind::Filter(Filter::Pole(design.poles.clone()?));
        let input = Wire::of_part(index, part.width).0;
        Some((index, Part::new(kind, vec![input], part.width, part.rate, part.owner)))
    };
    let (delays, filters): (Vec<usize>, Vec<Part>) =
        circuit.parts.iter().enumerate().filter_map(filter).unzip();
    let first = circuit.parts.len();
    if !filters.is_empty() {
        let parts = &mut circuit.to_mut().parts;
        for source in parts.iter_mut().flat_map(|part| &mut part.inputs).flatten() {
            source.part = delays.binary_search(&source.part).map_or(source.part, |own| first + own);
        }
        parts.extend(filters);
    }
    (first..).zip(delays).collect()
}
