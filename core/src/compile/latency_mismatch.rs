//! Warns where a signal is added to a copy of itself with another latency, which is a comb filter.
//!
//! A signal that the patch delays on purpose counts as a new one: a reverb or an echo is meant to
//! be late, and a branch may have been aligned by hand.

use super::latency::{Latency, MIN_REVERB};
use super::problems::{CompileLog, Severity};
use crate::circuit::{Channel, Part, PartKind};
use crate::fault::Fault;
use crate::graph::Graph;
use crate::signal::Signal;

/// A channel is followed back to this many sounds at most.
const MAX_SOUNDS: usize = 4;
const MIN_MISMATCH_FRAMES: f64 = 0.01;

#[derive(Clone, Copy)]
struct TracedSound {
    /// The part that it comes from.
    origin: usize,
    /// Its latency from the patch's inputs or sources.
    frames: f64,
}

pub(super) fn check(graph: &Graph, parts: &[Part], latency: &Latency, log: &mut CompileLog<'_>) {
    if log.has_errors() || graph.signals().all(|signal| latency.own(signal) == 0.0) {
        return;
    }
    // A node's own parts come in the order that it built them, and then the wiring that is its output.
    let mut owned = vec![Vec::new(); graph.node_count()];
    for (index, part) in parts.iter().enumerate().skip(graph.node_count()) {
        owned[part.owner.index()].push(index);
    }
    let mut tracer = MismatchTracer { sounds: vec![Vec::new(); parts.len()], mismatch: 0.0 };
    let inputs = graph.inputs().iter().map(|port| port.signal);
    for signal in graph.downstream(inputs.chain(graph.signals())) {
        let reference = graph.links(signal).into_iter().find(|link| !link.carries_audio);
        let (own, least) =
            (latency.own(signal), reference.map(|link| latency.for_alignment(link.source)));
        for &index in owned[signal.index()].iter().chain([&signal.index()]) {
            let fresh = TracedSound { origin: index, frames: latency.for_alignment(signal) };
            tracer.follow(&parts[index], fresh, own > 0.0 || least.is_some());
        }
        for sound in tracer.sounds[signal.index()].iter_mut().flatten() {
            sound.frames = (sound.frames + own).max(least.unwrap_or(0.0));
        }
        warn(signal, std::mem::take(&mut tracer.mismatch), log);
    }
}

fn warn(signal: Signal, mismatch: f64, log: &mut CompileLog<'_>) {
    if mismatch >= MIN_MISMATCH_FRAMES {
        let mismatch = (mismatch * 100.0).round() / 100.0;
        let fault = Fault::new(format!(
            "one branch of this sum has {mismatch} samples more latency than another, which makes a comb filter"
        ))
        .hint("delay the earlier one with `align`, as in `driven + dry -> align(driven)`");
        log.report(Severity::Warning, signal, fault, Vec::new());
    }
}

struct MismatchTracer {
    /// For each part and channel. A part that closes a loop has none yet.
    sounds: Vec<Vec<Vec<TracedSound>>>,
    /// The largest in the present node.
    mismatch: f64,
}

impl MismatchTracer {
    /// `fresh` is the sound that the part gives if it makes a new one. A delay that `is_latency`
    /// makes none.
    fn follow(&mut self, part: &Part, fresh: TracedSound, is_latency: bool) {
        let of_channel = |channel: usize| match (&part.kind, part.inputs.first()) {
            (PartKind::Constant(_), _) => Vec::new(),
            (PartKind::Delay(delay), _) if !is_latency && delay.longest[channel] > 0 => vec![fresh],
            (PartKind::Custom(custom), _)
                if !is_latency && custom.memory_samples > Some(MIN_REVERB) =>
            {
                vec![fresh]
            }
            (PartKind::Weighted(_), _) => {
                self.sum(part.terms(channel).filter(|term| term.1 != 0.0).map(|term| term.0))
            }
            // Either factor may be the sound, and the other its gain.
            (PartKind::Multiply, _) => {
                let mut sounds = self.of(part.inputs[0][channel]).to_vec();
                self.of(part.inputs[1][channel])
                    .iter()
                    .for_each(|&sound| _ = add(&mut sounds, sound));
                sounds
            }
            (_, Some(input)) if !input.is_empty() => self.of(input[channel % input.len()]).to_vec(),
            _ => vec![fresh],
        };
        self.sounds[fresh.origin] = (0..part.width).map(of_channel).collect();
    }

    fn of(&self, channel: Channel) -> &[TracedSound] {
        self.sounds[channel.part].get(channel.index).map_or(&[], Vec::as_slice)
    }

    fn sum(&mut self, terms: impl Iterator<Item = Channel>) -> Vec<TracedSound> {
        let mut sounds = Vec::new();
        for term in terms {
            let mismatches = self.of(term).iter().map(|&sound| add(&mut sounds, sound));
            self.mismatch = mismatches.fold(self.mismatch, f64::max);
        }
        sounds
    }
}

/// Returns how far it lies from the same sound, if that is there already.
fn add(sounds: &mut Vec<TracedSound>, sound: TracedSound) -> f64 {
    let Some(known) = sounds.iter_mut().find(|known| known.origin == sound.origin) else {
        sounds.extend(Some(sound).filter(|_| sounds.len() < MAX_SOUNDS));
        return 0.0;
    };
    let mismatch = (known.frames - sound.frames).abs();
    known.frames = known.frames.max(sound.frames);
    mismatch
}
