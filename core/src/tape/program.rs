//! A finished tape.

use std::ops::Range;

use super::instruction::{Instruction, Operation, ParamSet, Slot};

/// The arithmetic that leads from a patch's params to its settings.
#[derive(Debug, Default)]
pub struct Tape {
    pub(super) instructions: Vec<Instruction>,
    /// Runs of instructions that depend on the same params.
    pub(super) groups: Vec<(ParamSet, Range<usize>)>,
    /// For each slot, the number that it was recorded with and the params that it depends on.
    pub(super) values: Vec<f64>,
    pub(super) dependencies: Vec<ParamSet>,
    pub(super) pinned: ParamSet,
    pub(super) whole: ParamSet,
}

impl Tape {
    /// The params that have to be compiled for each value.
    pub fn pinned(&self) -> ParamSet {
        self.pinned
    }

    /// The params that the patch needs to be whole numbers.
    pub fn whole(&self) -> ParamSet {
        self.whole
    }

    /// The params that `slot` depends on.
    pub fn params_of(&self, slot: Slot) -> ParamSet {
        self.dependencies[slot.index()]
    }

    /// How many instructions a change of `params` runs.
    pub fn cost(&self, params: ParamSet) -> usize {
        let reached = self.groups.iter().filter(|group| group.0.intersects(params));
        reached.map(|group| group.1.len()).sum()
    }

    /// Whether its results move along lines when its params do.
    pub fn is_affine(&self) -> bool {
        self.instructions.iter().all(|Instruction { operation, operands, .. }| {
            let [left, right] = operands.map(|slot| self.params_of(slot).is_empty());
            match operation {
                Operation::Add | Operation::Subtract | Operation::Single => true,
                Operation::Multiply => left || right,
                Operation::Divide => right,
                _ => false,
            }
        })
    }

    /// The part that `outputs` need, which has no guards.
    pub fn slice(&self, outputs: impl Iterator<Item = Slot>) -> Self {
        let mut is_needed = vec![false; self.values.len()];
        outputs.for_each(|slot| is_needed[slot.index()] = true);
        let mut needed = Vec::new();
        for instruction in self.instructions.iter().rev() {
            if is_needed[instruction.results()].contains(&true) {
                instruction.inputs().iter().for_each(|slot| is_needed[slot.index()] = true);
                needed.push(instruction.clone());
            }
        }
        let (values, dependencies) = (self.values.clone(), self.dependencies.clone());
        Self { values, dependencies, ..Self::default() }.with(needed.into_iter().rev())
    }

    /// An operand depends on a subset of the params that its user does, and a subset's bits make a
    /// smaller number. So sorting by params keeps each operand before its users.
    pub(super) fn with(mut self, instructions: impl Iterator<Item = Instruction>) -> Self {
        let keyed = instructions.map(|instruction| {
            let params = instruction.inputs().iter().map(|&slot| self.params_of(slot));
            (params.fold(ParamSet::NONE, |all, one| all | one), instruction)
        });
        let mut keyed: Vec<_> =
            keyed.filter(|(params, _)| !params.without(self.pinned).is_empty()).collect();
        keyed.sort_by_key(|(params, _)| *params);
        for (index, (params, instruction)) in keyed.into_iter().enumerate() {
            match self.groups.last_mut().filter(|group| group.0 == params) {
                Some(group) => group.1.end += 1,
                None => self.groups.push((params, index..index + 1)),
            }
            self.instructions.push(instruction);
        }
        self
    }
}
