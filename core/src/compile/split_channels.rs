//! Lets one channel of a signal feed another with no delay, as in `y = [x, y[0] / 2]`.
//!
//! A part is scheduled as a whole, so that looks like a loop. The parts on such a loop are split
//! into one for each channel, after which only a true loop is left.

use std::collections::HashMap;

use super::cycles::delay_free_loops;
use super::widths;
use crate::call::Widths;
use crate::circuit::{Channel, CircuitBuilder, Part, PartKind, Tunable, VariantKind};
use crate::contract::RingBuffer;
use crate::graph::Graph;
use crate::limits;

/// A part that brings its own code is copied whole for each channel, up to this many.
const MAX_COPIES: usize = 32;

/// Gives the groups of parts that still need each other's present sample.
pub(super) fn split_channels(graph: &Graph, builder: &mut CircuitBuilder) -> Vec<Vec<usize>> {
    let (cycles, mut moved) = (delay_free_loops(&builder.parts), HashMap::new());
    for &index in cycles.iter().flatten() {
        let part = builder.parts[index].clone();
        let alone = |channel| slice(&part, channel).map(|own| (own, 0));
        let copies = || copies(graph, &part, &mut builder.state_bytes);
        let split: Option<Vec<_>> = (0..part.width).map(alone).collect();
        let Some(split) = split.or_else(copies).filter(|_| part.width > 1) else { continue };
        let places =
            (builder.parts.len()..).zip(&split).map(|(part, &(_, index))| Channel { part, index });
        let places: Vec<Channel> = places.collect();
        builder.parts[index] =
            Part::new(PartKind::Wiring, vec![places.clone()], part.width, part.rate, part.owner);
        builder.parts.extend(split.into_iter().map(|(part, _)| part));
        moved.insert(index, places);
    }
    if moved.is_empty() {
        return cycles;
    }
    for source in builder.parts.iter_mut().flat_map(|part| &mut part.inputs).flatten() {
        *source = moved.get(&source.part).map_or(*source, |places| places[source.index]);
    }
    delay_free_loops(&builder.parts)
}

/// The part for one channel, if the engine knows how the part works.
fn slice(part: &Part, channel: usize) -> Option<Part> {
    let Some(Tunable { variant: VariantKind::Matrix(input), settings, .. }) =
        part.tunable.as_deref()
    else {
        return part.slice(&[channel]);
    };
    let gains = settings[channel * input.len()..].iter().copied();
    let terms = input.iter().copied().zip(gains).filter(|term| term.1 != 0.0).collect();
    Some(Part::weighted(vec![terms], part.rate, part.owner))
}

/// For each channel, the whole part with that channel's input on all, and where its output is.
fn copies(graph: &Graph, part: &Part, state_bytes: &mut usize) -> Option<Vec<(Part, usize)>> {
    let bytes = match &part.kind {
        PartKind::Custom(custom) if !custom.joins_channels => custom.bytes,
        PartKind::Delay(delay) => {
            delay.longest.iter().map(|&longest| RingBuffer::bytes(longest)).sum()
        }
        _ => return None,
    };
    let total = *state_bytes + bytes * (part.width - 1);
    let is_channelwise = matches!(widths::rule(graph, part.owner), Some(Widths::Channelwise(_)));
    if !is_channelwise || part.width > MAX_COPIES || total > limits::STATE_BYTES {
        return None;
    }
    *state_bytes = total;
    let copy = |channel: usize| {
        let own = |wire: &Vec<Channel>| vec![wire[channel % wire.len()]; wire.len()];
        (Part { inputs: part.inputs.iter().map(own).collect(), ..part.clone() }, channel)
    };
    Some((0..part.width).map(copy).collect())
}
