//! SSA values: arithmetic that is recorded and not evaluated, so that the JIT can inline it.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use super::real::Real;

/// An operation that rounds at most once. A mask is a sample whose bits are all set or all clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FloatOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// a · b + c.
    MultiplyAdd,
    /// a if a < b, and else b.
    Min,
    /// a if a > b, and else b.
    Max,
    Sqrt,
    Floor,
    Ceil,
    /// The mask of a < b.
    LessThan,
    /// The mask of a ≤ b.
    LessOrEqual,
    /// Bitwise.
    And,
    /// Of the bits as integers, among which magnitudes keep their order and NaN is largest.
    MaxUnsigned,
    /// b where the mask c is set, and else a.
    Select,
}

impl FloatOp {
    pub fn operands(self) -> usize {
        match self {
            Self::Sqrt | Self::Floor | Self::Ceil => 1,
            Self::MultiplyAdd | Self::Select => 3,
            _ => 2,
        }
    }

    /// Whether the first two operands commute.
    pub fn commutes(self) -> bool {
        use FloatOp::*;
        matches!(self, Add | Multiply | MultiplyAdd | And | MaxUnsigned)
    }
}

/// The index of a value in its [`IrBuilder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ValueId(pub u32);

impl ValueId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Pads up to three operands by repeating the first.
    pub fn padded(ids: &[Self]) -> [Self; 3] {
        std::array::from_fn(|index| *ids.get(index).or(ids.first()).unwrap_or(&Self(0)))
    }
}

/// Records operations.
pub(crate) trait IrBuilder {
    fn constant(&self, value: f32) -> ValueId;
    fn apply(&self, operation: FloatOp, operands: &[ValueId]) -> ValueId;
}

/// One sample in SSA form. Its operators record instructions.
#[derive(Clone, Copy)]
pub struct SsaValue<'a> {
    pub(crate) builder: &'a dyn IrBuilder,
    pub(crate) id: ValueId,
}

type FormulaFn = dyn for<'a> Fn(&[SsaValue<'a>]) -> Vec<SsaValue<'a>> + Send + Sync;

/// What a processor computes for one frame, in SSA form.
#[derive(Clone)]
pub(crate) struct Formula {
    /// Takes the inputs, the smoothed settings and the state. Gives the outputs and the next state.
    pub outputs: Arc<FormulaFn>,
    pub operations: usize,
    pub smoothers: usize,
    pub states: usize,
}

impl Real for SsaValue<'_> {
    fn constant(self, value: f32) -> Self {
        Self { id: self.builder.constant(value), ..self }
    }

    fn select_min(self, other: Self) -> Self {
        self.with(FloatOp::Min, other)
    }

    fn select_max(self, other: Self) -> Self {
        self.with(FloatOp::Max, other)
    }

    fn less_than(self, other: Self) -> Self {
        self.with(FloatOp::LessThan, other).with(FloatOp::And, self.constant(1.0))
    }

    fn less_or_equal(self, other: Self) -> Self {
        self.with(FloatOp::LessOrEqual, other).with(FloatOp::And, self.constant(1.0))
    }

    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        let mask = self.with(FloatOp::LessThan, other);
        self.applied(FloatOp::Select, &[otherwise.id, then.id, mask.id])
    }

    fn magnitude(self) -> Self {
        self.abs()
    }
}

impl SsaValue<'_> {
    pub fn abs(self) -> Self {
        self.with(FloatOp::And, self.constant(f32::from_bits(u32::MAX >> 1)))
    }

    pub fn nan_to_zero(self) -> Self {
        self.with(FloatOp::And, self.with(FloatOp::LessOrEqual, self))
    }

    pub fn sqrt(self) -> Self {
        self.applied(FloatOp::Sqrt, &[self.id])
    }

    pub fn floor(self) -> Self {
        self.applied(FloatOp::Floor, &[self.id])
    }

    pub fn ceil(self) -> Self {
        self.applied(FloatOp::Ceil, &[self.id])
    }

    /// `self * gain + addend`, rounded once.
    pub fn mul_add(self, gain: f32, addend: Self) -> Self {
        self.fused(self.constant(gain), addend)
    }

    /// Itself, or zero if `other` is.
    pub(crate) fn unless_zero(self, other: Self) -> Self {
        self.with(FloatOp::And, self.constant(0.0).with(FloatOp::LessThan, other.abs()))
    }

    /// `self * factor + addend`, rounded once.
    pub fn fused(self, factor: Self, addend: Self) -> Self {
        self.applied(FloatOp::MultiplyAdd, &[self.id, factor.id, addend.id])
    }

    fn with(self, operation: FloatOp, other: Self) -> Self {
        self.applied(operation, &[self.id, other.id])
    }

    fn applied(self, operation: FloatOp, operands: &[ValueId]) -> Self {
        Self { id: self.builder.apply(operation, operands), ..self }
    }
}

impl Neg for SsaValue<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        impl $trait for SsaValue<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.with(FloatOp::$operation, other)
            }
        }

        impl $trait<f32> for SsaValue<'_> {
            type Output = Self;

            fn $method(self, other: f32) -> Self {
                self.with(FloatOp::$operation, self.constant(other))
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);
