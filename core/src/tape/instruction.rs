//! The instructions of a tape, in static single assignment form.

use std::hash::{Hash, Hasher};
use std::ops::{BitOr, BitOrAssign};

/// The most inputs, and the most outputs, of an [`TapeOp::Call`].
pub(super) const MAX_CALL_WIDTH: usize = 16;

/// Where a replay keeps one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TapeSlot(pub(super) u32);

impl TapeSlot {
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
pub(super) enum TapeOp {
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
    Call(Box<TapeCall>),
}

/// A function of several numbers that gives several, such as a filter's coefficients.
#[derive(Clone, Debug)]
pub(super) struct TapeCall {
    pub function: fn(&[f64], &mut [f64]),
    pub inputs: Vec<TapeSlot>,
    pub outputs: usize,
}

#[derive(Clone, Debug)]
pub(super) struct TapeInstruction {
    pub operation: TapeOp,
    pub operands: [TapeSlot; 2],
    /// Any further results follow it. A guard has none.
    pub result: TapeSlot,
}

impl TapeInstruction {
    pub fn inputs(&self) -> &[TapeSlot] {
        if let TapeOp::Call(call) = &self.operation { &call.inputs } else { &self.operands }
    }

    pub fn results(&self) -> std::ops::Range<usize> {
        let count = match &self.operation {
            TapeOp::Guard(..) | TapeOp::BinaryGuard(..) => 0,
            TapeOp::Call(call) => call.outputs,
            _ => 1,
        };
        self.result.index()..self.result.index() + count
    }

    /// Gives whether its guard holds, or its results are finite.
    #[inline(always)]
    pub fn run(&self, values: &mut [f64]) -> bool {
        let [a, b] = self.operands.map(|slot| values[slot.index()]);
        let result = match &self.operation {
            TapeOp::Add => a + b,
            TapeOp::Subtract => a - b,
            TapeOp::Multiply => a * b,
            TapeOp::Divide => a / b,
            TapeOp::Single => f64::from(a as f32),
            TapeOp::Unary(function) => function(a),
            TapeOp::Binary(function) => function(a, b),
            TapeOp::Guard(test, outcome) => return test(a) == *outcome,
            TapeOp::BinaryGuard(test, outcome) => return test(a, b) == *outcome,
            TapeOp::Call(call) => {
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
            TapeOp::Add => 0,
            TapeOp::Subtract => 1,
            TapeOp::Multiply => 2,
            TapeOp::Divide => 3,
            TapeOp::Single => 4,
            TapeOp::Unary(function) => *function as usize,
            TapeOp::Binary(function) => *function as usize,
            TapeOp::Guard(test, _) => *test as usize,
            TapeOp::BinaryGuard(test, _) => *test as usize,
            TapeOp::Call(call) => call.function as usize,
        }
    }
}

/// Equal instructions compute the same, wherever they put it.
impl PartialEq for TapeInstruction {
    fn eq(&self, other: &Self) -> bool {
        std::mem::discriminant(&self.operation) == std::mem::discriminant(&other.operation)
            && (self.function(), self.inputs()) == (other.function(), other.inputs())
    }
}

impl Eq for TapeInstruction {}

impl Hash for TapeInstruction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // An address differs from run to run, and which instructions are shared must not.
        std::mem::discriminant(&self.operation).hash(state);
        self.inputs().iter().for_each(|slot| slot.hash(state));
    }
}
