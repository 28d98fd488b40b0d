//! The instructions of a tape, in static single assignment form.

use std::hash::{Hash, Hasher};
use std::ops::{BitOr, BitOrAssign};

/// The most inputs, and the most outputs, of an [`Operation::Call`].
pub(super) const MAX_CALL_WIDTH: usize = 16;

/// Where a replay keeps one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot(pub(super) u32);

impl Slot {
    /// That of a number which depends on no param.
    pub(super) const NONE: Self = Self(0);

    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some of a patch's params. Those from the 64th on share a bit, and so count as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ParamSet(pub u64);

impl ParamSet {
    pub const NONE: Self = Self(0);

    pub fn of(param: usize) -> Self {
        Self(1 << param.min(63))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[must_use]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOr for ParamSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for ParamSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Its functions are pure, and do not allocate.
#[derive(Clone, Debug)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// To the nearest `f32`.
    Single,
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// A test of the first operand, and its outcome when it was recorded.
    Guard(fn(f64) -> bool, bool),
    BinaryGuard(fn(f64, f64) -> bool, bool),
    Call(Box<Call>),
}

/// A function of several numbers that gives several, such as a filter's coefficients.
#[derive(Clone, Debug)]
pub(super) struct Call {
    pub function: fn(&[f64], &mut [f64]),
    pub inputs: Vec<Slot>,
    pub outputs: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub operands: [Slot; 2],
    /// Any further results follow it. A guard has none.
    pub result: Slot,
}

impl Instruction {
    pub fn inputs(&self) -> &[Slot] {
        if let Operation::Call(call) = &self.operation { &call.inputs } else { &self.operands }
    }

    pub fn results(&self) -> std::ops::Range<usize> {
        let count = match &self.operation {
            Operation::Guard(..) | Operation::BinaryGuard(..) => 0,
            Operation::Call(call) => call.outputs,
            _ => 1,
        };
        self.result.index()..self.result.index() + count
    }

    /// Gives whether its guard holds, or its results are finite.
    #[inline(always)]
    pub fn run(&self, values: &mut [f64]) -> bool {
        let [a, b] = self.operands.map(|slot| values[slot.index()]);
        let result = match &self.operation {
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => a * b,
            Operation::Divide => a / b,
            Operation::Single => f64::from(a as f32),
            Operation::Unary(function) => function(a),
            Operation::Binary(function) => function(a, b),
            Operation::Guard(test, outcome) => return test(a) == *outcome,
            Operation::BinaryGuard(test, outcome) => return test(a, b) == *outcome,
            Operation::Call(call) => {
                let mut inputs = [0.0; MAX_CALL_WIDTH];
                inputs.iter_mut().zip(&call.inputs).for_each(|(x, slot)| *x = values[slot.index()]);
                let outputs = &mut values[self.result.index()..][..call.outputs];
                (call.function)(&inputs[..call.inputs.len()], outputs);
                return outputs.iter().all(|output| output.is_finite());
            }
        };
        values[self.result.index()] = result;
        result.is_finite()
    }

    /// A function may have several addresses, which only costs a common subexpression.
    fn function(&self) -> usize {
        match &self.operation {
            Operation::Add => 0,
            Operation::Subtract => 1,
            Operation::Multiply => 2,
            Operation::Divide => 3,
            Operation::Single => 4,
            Operation::Unary(function) => *function as usize,
            Operation::Binary(function) => *function as usize,
            Operation::Guard(test, _) => *test as usize,
            Operation::BinaryGuard(test, _) => *test as usize,
            Operation::Call(call) => call.function as usize,
        }
    }
}

/// Equal instructions compute the same, wherever they put it.
impl PartialEq for Instruction {
    fn eq(&self, other: &Self) -> bool {
        std::mem::discriminant(&self.operation) == std::mem::discriminant(&other.operation)
            && (self.function(), self.inputs()) == (other.function(), other.inputs())
    }
}

impl Eq for Instruction {}

impl Hash for Instruction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // An address differs from run to run, and which instructions are shared must not.
        std::mem::discriminant(&self.operation).hash(state);
        self.inputs().iter().for_each(|slot| slot.hash(state));
    }
}
