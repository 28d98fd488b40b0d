//! Processors that are built ahead of their reload, so that planning it is quick.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use super::pairing::part_hash;
use crate::Program;
use crate::circuit::PartKind;
use crate::contract::Processor;

type Spare = Arc<Mutex<Option<Box<dyn Processor>>>>;

/// Processors by what they do.
#[derive(Default)]
pub struct ProcessorPool(HashMap<u64, Spare>);

impl ProcessorPool {
    /// Builds those that `new` has and `old` has not.
    pub fn new(old: &Program, new: &Program) -> Self {
        let known: HashSet<u64> = stateful_processors(old).map(|found| found.1).collect();
        let build = |(index, part_hash): (usize, u64)| {
            let PartKind::Custom(custom) = &new.circuit().parts[index].kind else { return None };
            (!known.contains(&part_hash))
                .then(|| (part_hash, Arc::new(Mutex::new(Some(custom.processor())))))
        };
        Self(stateful_processors(new).filter_map(build).collect())
    }

    /// Has `program` take what it can from here.
    pub(crate) fn supply(&self, program: &mut Program) {
        for (index, part_hash) in stateful_processors(program).collect::<Vec<_>>() {
            if let (Some(spare), PartKind::Custom(custom)) =
                (self.0.get(&part_hash), &mut program.parts_mut()[index].kind)
            {
                let (spare, build) = (spare.clone(), custom.build.clone());
                custom.build = Arc::new(move || {
                    spare.lock().ok().and_then(|mut spare| spare.take()).unwrap_or_else(&*build)
                });
            }
        }
    }
}

fn stateful_processors(program: &Program) -> impl Iterator<Item = (usize, u64)> {
    let parts = program.circuit().parts.iter().enumerate();
    let stateful =
        parts.filter(|(_, part)| matches!(part.kind, PartKind::Custom(_)) && part.has_state());
    stateful.map(|(index, _)| (index, part_hash(program, index)))
}
