//! Hot reload: replaces a running patch with another, and keeps its tail.
//!
//! A [`ReloadPlan`] is a pure function of two programs. [`ReloadPlan::prepare`] allocates all that
//! the change needs as a [`Swap`], and a [`Reloadable`] engine carries that out on the audio
//! thread.

mod bit_exact;
mod fade;
mod matching;
mod node_hashes;
mod pairing;
mod pool;
mod reloadable;
mod specialized;
mod transition;

pub use bit_exact::is_exact;
pub use fade::FADE_S;
pub(crate) use pairing::{all_parts, part_hash};
pub use pool::ProcessorPool;
pub use reloadable::{Reloadable, Swap};
pub use specialized::Specialized;

use self::pairing::Counterpart;
use self::transition::Transition;
use crate::Program;
use crate::circuit::Circuit;
use crate::contract::InstructionSet;
use crate::data::fingerprint;
use crate::engine::{Engine, Transfer, TransferMode};
use crate::graph::Operation;

/// What a reload does to the nodes that can be heard, by their paths.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Changes {
    pub kept: Vec<String>,
    pub retuned: Vec<String>,
    pub added: Vec<String>,
    pub removed: Vec<String>,
}

/// The transition from one program to another, which has the same sample rate and channels.
pub struct ReloadPlan<'a> {
    pub changes: Changes,
    new: &'a Circuit,
    counterparts: Vec<Option<Counterpart>>,
    transition: Option<Transition>,
}

impl<'a> ReloadPlan<'a> {
    /// # Panics
    /// If the rates or the channel counts differ; see [`Program::routed`].
    pub fn new(old: &Program, new: &'a Program) -> Self {
        let shape =
            |circuit: &Circuit| (circuit.rate, circuit.input_channels, circuit.output_channels);
        assert_eq!(shape(old.circuit()), shape(new.circuit()));
        let matches = matching::nodes(old.graph(), new.graph());
        let counterparts = pairing::parts(old, new, &matches);
        Self {
            changes: Changes::new(old, new, &matches),
            transition: Transition::new(old, new, counterparts.clone()),
            new: new.circuit(),
            counterparts,
        }
    }

    /// Builds the engines. State that is handed over is not built again.
    pub fn prepare(&self, instructions: InstructionSet) -> Box<Swap> {
        let live = self.new.live_parts();
        let stateful =
            (0..live.len()).filter(|&part| live[part] && self.new.parts[part].has_state());
        let from = |part: usize| match self.transition {
            Some(_) => Some(part),
            None => self.counterparts[part].map(|counterpart| counterpart.part),
        };
        let transfers = stateful
            .filter_map(|to| Some(Transfer { from: from(to)?, to, mode: TransferMode::Move }));
        let fading = self.transition.as_ref().map(|transition| {
            Engine::receiving(&transition.circuit, transition.transfers.clone(), instructions)
        });
        Box::new(Swap {
            fading,
            fade_frames: (FADE_S * self.new.rate.hertz()).ceil() as usize,
            settled: Engine::receiving(self.new, transfers.collect(), instructions),
        })
    }
}

impl Swap {
    /// Between circuits that differ only in that some parts are replaced by their variants, or the
    /// reverse. They give the same samples, so it needs no crossfade.
    pub(crate) fn seamless(
        old: &Circuit,
        new: &Circuit,
        is_replaced: impl Fn(usize) -> bool,
        instructions: InstructionSet,
    ) -> Box<Self> {
        let (was_live, is_live) = (old.live_parts(), new.live_parts());
        let kept = (0..new.parts.len())
            .filter(|&part| was_live[part] && is_live[part] && new.parts[part].has_state());
        let mode = |part| if is_replaced(part) { TransferMode::Copy } else { TransferMode::Move };
        let transfers = kept.map(|part| Transfer { from: part, to: part, mode: mode(part) });
        let settled = Engine::receiving(new, transfers.collect(), instructions);
        Box::new(Self { fading: None, fade_frames: 0, settled })
    }
}

impl Changes {
    fn new(old: &Program, new: &Program, matches: &matching::Matches) -> Self {
        let heard = |program: &Program| {
            let (graph, circuit) = (program.graph(), program.circuit());
            let live = circuit.parts.iter().zip(circuit.live_parts()).filter(|part| part.1);
            let mut nodes: std::collections::BTreeSet<_> =
                live.map(|(part, _)| part.owner).collect();
            nodes.retain(|&node| {
                matches!(graph.operation(node), Operation::Call { .. } | Operation::Scale(_))
            });
            nodes
        };
        let path = |program: &Program, node| {
            format!("{}/{}", program.graph().path(node), program.graph().label(node))
        };
        let settings = |program: &Program, node| {
            (fingerprint(program.graph().operation(node)), program.width(node), program.rate(node))
        };
        let (mut changes, mut unclaimed) = (Self::default(), heard(old));
        for node in heard(new) {
            match matches[node.index()].filter(|before| unclaimed.remove(before)) {
                Some(before) if settings(old, before) == settings(new, node) => &mut changes.kept,
                Some(_) => &mut changes.retuned,
                None => &mut changes.added,
            }
            .push(path(new, node));
        }
        changes.removed = unclaimed.into_iter().map(|node| path(old, node)).collect();
        changes
    }
}
