//! Arithmetic that is written down instead of done, so that machine code can do it in line.

use std::ops::{Add, Div, Mul, Sub};
use std::sync::Arc;

/// One rounding at most. A mask is a sample whose bits are all set or all clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// a · b + c.
    MultiplyAdd,
    /// a if a < b, and else b.
    Less,
    /// a if a > b, and else b.
    Greater,
    Root,
    Floor,
    Ceiling,
    /// The mask of a < b.
    IsBelow,
    /// The mask of a ≤ b.
    IsAtMost,
    /// Of the bits.
    And,
    /// The larger as whole numbers, among which magnitudes keep their order and NaN is largest.
    LargerBits,
    /// b where the mask c is set, and else a.
    Select,
}

impl Operation {
    pub fn operands(self) -> usize {
        match self {
            Self::Root | Self::Floor | Self::Ceiling => 1,
            Self::MultiplyAdd | Self::Select => 3,
            _ => 2,
        }
    }

    /// Whether the first two operands can trade places.
    pub fn commutes(self) -> bool {
        use Operation::*;
        matches!(self, Add | Multiply | MultiplyAdd | And | LargerBits)
    }
}

/// The number of a term in its sketch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TermId(pub u32);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Up to three, with the first in the spare places.
    pub fn padded(ids: &[Self]) -> [Self; 3] {
        std::array::from_fn(|index| *ids.get(index).or(ids.first()).unwrap_or(&Self(0)))
    }
}

/// Where terms are written down.
pub(crate) trait Sketch {
    fn constant(&self, value: f32) -> TermId;
    fn apply(&self, operation: Operation, operands: &[TermId]) -> TermId;
}

/// A sample that is not known yet.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub(crate) sketch: &'a dyn Sketch,
    pub(crate) id: TermId,
}

type Outputs = dyn for<'a> Fn(&[Term<'a>]) -> Vec<Term<'a>> + Send + Sync;

/// What a processor does to one frame.
#[derive(Clone)]
pub(crate) struct Formula {
    /// From the inputs, and after them the dials.
    pub outputs: Arc<Outputs>,
    pub operations: usize,
    pub dials: usize,
}

/// What `f32` and [`Term`] can both do, so that a function is written once for the two.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    /// `value` as the same kind of thing.
    fn constant(self, value: f32) -> Self;

    /// Itself if it is less than `other`, and else `other`.
    fn or_less(self, other: Self) -> Self;

    /// Itself if it is greater than `other`, and else `other`.
    fn or_greater(self, other: Self) -> Self;

    /// 1 or 0.
    fn is_below(self, other: Self) -> Self;

    /// 1 or 0.
    fn is_at_most(self, other: Self) -> Self;

    /// Clamped to ±`limit`. NaN stays NaN.
    #[inline(always)]
    fn within(self, limit: f32) -> Self {
        self.constant(limit).or_less(self.constant(-limit).or_greater(self))
    }
}

impl Real for f32 {
    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn or_less(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn or_greater(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn is_below(self, other: Self) -> Self {
        (self < other).into()
    }

    #[inline(always)]
    fn is_at_most(self, other: Self) -> Self {
        (self <= other).into()
    }
}

impl Real for Term<'_> {
    fn constant(self, value: f32) -> Self {
        Self { id: self.sketch.constant(value), ..self }
    }

    fn or_less(self, other: Self) -> Self {
        self.with(Operation::Less, other)
    }

    fn or_greater(self, other: Self) -> Self {
        self.with(Operation::Greater, other)
    }

    fn is_below(self, other: Self) -> Self {
        self.with(Operation::IsBelow, other).with(Operation::And, self.constant(1.0))
    }

    fn is_at_most(self, other: Self) -> Self {
        self.with(Operation::IsAtMost, other).with(Operation::And, self.constant(1.0))
    }
}

impl Term<'_> {
    pub fn abs(self) -> Self {
        self.with(Operation::And, self.constant(f32::from_bits(u32::MAX >> 1)))
    }

    pub fn sqrt(self) -> Self {
        self.applied(Operation::Root, &[self.id])
    }

    pub fn floor(self) -> Self {
        self.applied(Operation::Floor, &[self.id])
    }

    pub fn ceil(self) -> Self {
        self.applied(Operation::Ceiling, &[self.id])
    }

    /// `self * gain + addend`, rounded once.
    pub fn mul_add(self, gain: f32, addend: Self) -> Self {
        self.fused(self.constant(gain), addend)
    }

    /// Itself, or zero if `other` is.
    pub(crate) fn unless_zero(self, other: Self) -> Self {
        self.with(Operation::And, self.constant(0.0).with(Operation::IsBelow, other.abs()))
    }

    pub(crate) fn fused(self, factor: Self, addend: Self) -> Self {
        self.applied(Operation::MultiplyAdd, &[self.id, factor.id, addend.id])
    }

    fn with(self, operation: Operation, other: Self) -> Self {
        self.applied(operation, &[self.id, other.id])
    }

    fn applied(self, operation: Operation, operands: &[TermId]) -> Self {
        Self { id: self.sketch.apply(operation, operands), ..self }
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident) => {
        impl $trait for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.with(Operation::$operation, other)
            }
        }

        impl $trait<f32> for Term<'_> {
            type Output = Self;

            fn $method(self, other: f32) -> Self {
                self.with(Operation::$operation, self.constant(other))
            }
        }
    };
}

operator!(Add, add, Add);
operator!(Sub, sub, Subtract);
operator!(Mul, mul, Multiply);
operator!(Div, div, Divide);
