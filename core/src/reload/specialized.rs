//! An engine with fixed parts, which runs in place of a general one while few params change.

use crate::circuit::{Circuit, Part, PartKind};
use crate::contract::InstructionSet;
use crate::engine::{Engine, Transfer, TransferMode};

/// The specialised engine, or while that runs, the general one.
pub struct Specialized {
    pub(super) engine: Engine,
    /// The parts that only the general engine runs.
    pub(super) dormant: Vec<usize>,
}

impl Specialized {
    /// `special` is `general` with fixed parts in place of some variants.
    pub fn new(general: &Circuit, special: &Circuit, instructions: InstructionSet) -> Box<Self> {
        let (was_live, is_live) = (general.live_parts(), special.live_parts());
        let stateful =
            (0..was_live.len()).filter(|&part| was_live[part] && general.parts[part].has_state());
        let (shared, dormant): (Vec<usize>, Vec<usize>) = stateful.partition(|&part| is_live[part]);
        let transfer = |part: usize| {
            let mode = mode(&general.parts[part], &special.parts[part]);
            Transfer { from: part, to: part, mode }
        };
        let transfers = shared.into_iter().map(transfer).collect();
        Box::new(Self { engine: Engine::receiving(special, transfers, instructions), dormant })
    }
}

fn mode(general: &Part, special: &Part) -> TransferMode {
    match (&general.kind, &special.kind) {
        _ if general.time_varying.is_some() == special.time_varying.is_some() => TransferMode::Move,
        (PartKind::Delay(roomy), PartKind::Delay(fixed))
            if roomy.longest.len() == fixed.longest.len()
                && roomy.longest.iter().zip(&fixed.longest).all(|(room, age)| room >= age) =>
        {
            TransferMode::Lend
        }
        _ => TransferMode::Copy,
    }
}
