//! An engine that runs in place of a more general one while some of that one's stand-ins are still.

use crate::circuit::{Circuit, Part, PartKind};
use crate::contract::InstructionSet;
use crate::engine::{Carry, Engine, Transfer};

/// The specialised engine, or while that runs, the general one.
pub struct Specialized {
    pub(super) engine: Engine,
    /// The parts that only the general engine runs.
    pub(super) dormant: Vec<usize>,
}

impl Specialized {
    /// `special` is `general` with resting parts in place of some stand-ins.
    pub fn new(general: &Circuit, special: &Circuit, instructions: InstructionSet) -> Box<Self> {
        let (was_live, is_live) = (general.live_parts(), special.live_parts());
        let stateful =
            (0..was_live.len()).filter(|&part| was_live[part] && general.parts[part].has_state());
        let (shared, dormant): (Vec<usize>, Vec<usize>) = stateful.partition(|&part| is_live[part]);
        let transfer = |part: usize| {
            let carry = carry(&general.parts[part], &special.parts[part]);
            Transfer { from: part, to: part, carry }
        };
        let transfers = shared.into_iter().map(transfer).collect();
        Box::new(Self { engine: Engine::receiving(special, transfers, instructions), dormant })
    }
}

fn carry(general: &Part, special: &Part) -> Carry {
    match (&general.kind, &special.kind) {
        _ if general.stands_in.is_some() == special.stands_in.is_some() => Carry::Move,
        (PartKind::Delay(roomy), PartKind::Delay(resting))
            if roomy.longest.len() == resting.longest.len()
                && roomy.longest.iter().zip(&resting.longest).all(|(room, age)| room >= age) =>
        {
            Carry::Lend
        }
        _ => Carry::Copy,
    }
}
