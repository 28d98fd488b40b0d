//! A recorded tape, and slices of it.

use std::collections::BTreeMap;

use super::instruction::{ParamSet, TapeInstruction, TapeOp, TapeSlot};

/// The arithmetic that leads from a patch's params to its settings.
#[derive(Debug, Default)]
pub struct Tape {
    /// The instructions, by the params that they depend on. An operand depends on a subset of those
    /// of its user, and a subset's bits make a smaller number. So in this order each comes first.
    pub(super) groups: BTreeMap<ParamSet, Vec<TapeInstruction>>,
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
    pub fn params_of(&self, slot: TapeSlot) -> ParamSet {
        self.dependencies[slot.index()]
    }

    /// How many instructions a change of `params` runs.
    pub fn cost(&self, params: ParamSet) -> usize {
        let reached = self.groups.iter().filter(|group| group.0.intersects(params));
        reached.map(|group| group.1.len()).sum()
    }

    /// Whether its results move along lines when its params do.
    pub fn is_affine(&self) -> bool {
        self.groups.values().flatten().all(|TapeInstruction { operation, operands, .. }| {
            let [left, right] = operands.map(|slot| self.params_of(slot).is_empty());
            match operation {
                TapeOp::Add | TapeOp::Subtract | TapeOp::Single => true,
                TapeOp::Multiply => left || right,
                TapeOp::Divide => right,
                _ => false,
            }
        })
    }

    /// The part that `outputs` need, which has no guards.
    pub fn slice(&self, outputs: impl Iterator<Item = TapeSlot>) -> Self {
        let mut is_needed = vec![false; self.values.len()];
        outputs.for_each(|slot| is_needed[slot.index()] = true);
        let mut groups = BTreeMap::new();
        for (&params, instructions) in self.groups.iter().rev() {
            let mut needed = Vec::new();
            for instruction in instructions.iter().rev() {
                if is_needed[instruction.results()].contains(&true) {
                    instruction.inputs().iter().for_each(|slot| is_needed[slot.index()] = true);
                    needed.push(instruction.clone());
                }
            }
            needed.reverse();
            groups.extend((!needed.is_empty()).then_some((params, needed)));
        }
        let (values, dependencies) = (self.values.clone(), self.dependencies.clone());
        Self { groups, values, dependencies, ..Self::default() }
    }
}
