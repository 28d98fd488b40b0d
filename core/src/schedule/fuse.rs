//! Fuses neighbouring sums, and filters in series, into single steps. No fusion changes a bit of
//! the output, so an edit that changes what can be fused leaves a ringing tail as it was.

use std::mem::discriminant;

use foldhash::{HashMap, HashSet};

use super::step::Cascade;
use crate::circuit::{Channel, Circuit, Filter, Part, PartKind, Wire};

/// Longer sums would keep too many buffers waiting for the one step that reads them.
const MAX_TERMS: usize = 8;

/// The most stages in one software pipeline. More would make its prologue too long.
pub(crate) const MAX_IN_SERIES: usize = 32;
/// Wider filters fill enough lanes with their channels.
pub(crate) const MAX_PIPELINED_CHANNELS: usize = 2;

type SumTerms = Vec<(Channel, f32)>;

/// Folds gains and sums into the sums that read them. Folding a wide sum can make a part dead that
/// only its unread channels read. If that part has state, which a reload expects, the sum stays.
pub(super) fn sums(circuit: &Circuit) -> Circuit {
    let (was_live, mut kept) = (circuit.live_parts(), HashSet::default());
    loop {
        let mut fused = circuit.clone();
        fold_all(&mut fused, &kept);
        let is_live = fused.live_parts();
        let gone = (0..is_live.len()).filter(|&part| was_live[part] && !is_live[part]);
        let before = kept.len();
        if gone.clone().any(|part| circuit.parts[part].has_state()) {
            kept.extend(gone.filter(|&part| circuit.parts[part].width > 1));
        }
        if kept.len() == before {
            return fused;
        }
    }
}

fn fold_all(circuit: &mut Circuit, kept: &HashSet<usize>) {
    let mut readers = count_readers(circuit);
    for (part, is_live) in circuit.live_parts().into_iter().enumerate() {
        if !is_live {
            continue;
        }
        for index in 0..circuit.parts[part].width {
            let Some(mut row) = row_of(circuit, Channel { part, index }) else { break };
            fold_gains(circuit, kept, &mut row, &mut readers);
            fold_leading_sum(circuit, kept, &mut row, &readers);
            let (sources, gains) = row.into_iter().map(|(x, gain)| (x, f64::from(gain))).unzip();
            circuit.parts[part].inputs[index] = sources;
            if let PartKind::Weighted(weights) = &mut circuit.parts[part].kind {
                weights[index] = gains;
            }
        }
    }
}

/// g · (h · x) is (g h) · x to the bit when either is ±1.
fn fold_gains(
    circuit: &Circuit,
    kept: &HashSet<usize>,
    row: &mut SumTerms,
    readers: &mut HashMap<Channel, usize>,
) {
    for (source, gain) in row {
        if let Some(&[(inner, inner_gain)]) = row_of(circuit, *source).as_deref()
            && !kept.contains(&source.part)
            && (gain.abs() == 1.0 || inner_gain.abs() == 1.0)
        {
            *readers.entry(inner).or_default() += 1;
            (*source, *gain) = (inner, *gain * inner_gain);
        }
    }
}

/// (a + b) + c adds in the same order as a + b + c, and c + (a + b) gives the same bits.
fn fold_leading_sum(
    circuit: &Circuit,
    kept: &HashSet<usize>,
    row: &mut SumTerms,
    readers: &HashMap<Channel, usize>,
) {
    for position in 0..row.len().min(2) {
        let (source, gain) = row[position];
        if let Some(inner) = row_of(circuit, source)
            && !kept.contains(&source.part)
            && gain == 1.0
            && readers[&source] == 1
            && (2..=MAX_TERMS).contains(&inner.len())
            && inner.len() + row.len() <= MAX_TERMS + 1
        {
            row.remove(position);
            row.splice(0..0, inner);
            return;
        }
    }
}

fn row_of(circuit: &Circuit, channel: Channel) -> Option<SumTerms> {
    let part = &circuit.parts[channel.part];
    matches!(part.kind, PartKind::Weighted(_)).then(|| part.terms(channel.index).collect())
}

/// Chains filters in series, so that their channels move into SIMD lanes and back only once. Their
/// variants form chains of their own.
pub(super) fn cascades(circuit: &mut Circuit) -> HashMap<usize, Cascade> {
    let filter = discriminant(&PartKind::Filter(Filter::OnePole(Vec::new())));
    let mut cascades = chains(circuit, |part| discriminant(&part.kind) == filter);
    cascades.extend(chains(circuit, |part| {
        part.time_varying.is_some_and(|fixed| fixed.kind == filter)
    }));
    cascades
}

/// The last stage of each chain takes over the input of the first.
fn chains(circuit: &mut Circuit, is_stage: impl Fn(&Part) -> bool) -> HashMap<usize, Cascade> {
    if !circuit.parts.iter().any(&is_stage) {
        return HashMap::default();
    }
    let (readers, live) = (count_readers(circuit), circuit.live_parts());
    let is_filter = |part: usize| live[part] && is_stage(&circuit.parts[part]);
    let stage_before = |part: usize| {
        let input = &circuit.parts[part].inputs[0];
        let before = input[0].part;
        let is_whole = *input == Wire::of_part(before, circuit.parts[before].width).0;
        (is_filter(before) && is_whole && input.iter().all(|channel| readers[channel] == 1))
            .then_some(before)
    };
    let filters = || (0..circuit.parts.len()).filter(|&part| is_filter(part));
    let mut is_inner = vec![false; circuit.parts.len()];
    filters().filter_map(stage_before).for_each(|before| is_inner[before] = true);

    let mut cascades = HashMap::default();
    for last in filters().filter(|&part| !is_inner[part]) {
        let mut stages: Vec<usize> =
            std::iter::successors(Some(last), |&part| stage_before(part)).collect();
        stages.reverse();
        let is_narrow = circuit.parts[last].width <= MAX_PIPELINED_CHANNELS;
        let pieces = if is_narrow { stages.len().div_ceil(MAX_IN_SERIES) } else { 1 };
        for piece in stages.chunks(stages.len().div_ceil(pieces)) {
            cascades.insert(piece[piece.len() - 1], vec![piece.to_vec()]);
        }
    }
    for (&last, chains) in &cascades {
        circuit.parts[last].inputs = circuit.parts[chains[0][0]].inputs.clone();
    }
    cascades
}

pub(super) fn count_readers(circuit: &Circuit) -> HashMap<Channel, usize> {
    let mut readers = HashMap::default();
    for (part, is_live) in circuit.parts.iter().zip(circuit.live_parts()) {
        part.sources()
            .filter(|_| is_live)
            .for_each(|source| *readers.entry(source).or_default() += 1);
    }
    readers
}
