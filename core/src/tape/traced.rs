//! Numbers whose arithmetic is recorded if they depend on a param.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::instruction::{MAX_CALL_WIDTH, ParamSet, TapeCall, TapeOp, TapeSlot};
use super::recorder;

/// A number that may depend on params. The functions that it is given must be pure, and must not
/// allocate or panic for any input: a replay runs them on the audio thread.
#[derive(Clone, Copy, Debug)]
pub struct Traced {
    value: f64,
    slot: TapeSlot,
}

/// The slots of two numbers in the room of one, which keeps a quantity small.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pair(u32);

impl Traced {
    pub const fn constant(value: f64) -> Self {
        Self { value, slot: TapeSlot::NONE }
    }

    /// A number that a replay can set.
    pub(crate) fn input(value: f64, param: ParamSet) -> Self {
        let slot = recorder::with(|recorder| recorder.add_slot(value, param, param));
        Self { value, slot: slot.unwrap_or(TapeSlot::NONE) }
    }

    /// Its present value, for a use that a replay need not repeat: a message, or the fixed part
    /// beside settings that are traced.
    #[inline]
    pub fn value(self) -> f64 {
        self.value
    }

    /// Its value for any use. The params that it depends on then need a compilation to move.
    #[inline]
    pub fn pin(self) -> f64 {
        self.slot().map(|slot| recorder::with(|recorder| recorder.pin(slot)));
        self.value
    }

    /// The same, for a use that needs a whole number.
    pub(crate) fn pin_whole(self) -> f64 {
        self.slot().map(|slot| recorder::with(|recorder| recorder.require_whole(slot)));
        self.pin()
    }

    /// Declares that it is the length of a beat in seconds, once the patch has been evaluated.
    pub fn mark_as_beat(self) {
        self.slot().map(|slot| recorder::with(|recorder| recorder.mark_beat(slot)));
    }

    /// The length of a beat in seconds, if this number follows the tempo.
    pub fn beat_behind(self) -> Option<Self> {
        let (value, slot) = recorder::with(|recorder| recorder.beat_behind(self.slot))??;
        Some(Self { value, slot })
    }

    /// `None` if it depends on no param.
    #[inline]
    pub fn slot(self) -> Option<TapeSlot> {
        (self.slot != TapeSlot::NONE).then_some(self.slot)
    }

    /// Whether it is `value`, whatever the params are.
    #[inline]
    pub fn is_always(self, value: f64) -> bool {
        self.slot == TapeSlot::NONE && self.value == value
    }

    #[inline]
    #[must_use]
    pub fn map(self, function: fn(f64) -> f64) -> Self {
        self.result(self, TapeOp::Unary(function), function(self.value))
    }

    /// Rounded to single precision.
    #[must_use]
    pub fn single(self) -> Self {
        self.result(self, TapeOp::Single, f64::from(self.value as f32))
    }

    /// As [`Self::map`], for a function whose results are whole numbers.
    #[must_use]
    pub fn round_by(self, function: fn(f64) -> f64) -> Self {
        let rounded = self.map(function);
        rounded.slot().map(|slot| recorder::with(|recorder| recorder.mark_rounded(slot)));
        rounded
    }

    #[inline]
    #[must_use]
    pub fn zip(self, other: impl Into<Self>, function: fn(f64, f64) -> f64) -> Self {
        let other = other.into();
        self.result(other, TapeOp::Binary(function), function(self.value, other.value))
    }

    /// The outcome of `test`. A replay fails if that changes.
    #[inline]
    pub fn is(self, test: fn(f64) -> bool) -> bool {
        let outcome = test(self.value);
        self.record(self, TapeOp::Guard(test, outcome), &[]);
        outcome
    }

    /// The same, for a test of two numbers.
    #[inline]
    pub fn compares(self, other: impl Into<Self>, test: fn(f64, f64) -> bool) -> bool {
        let other = other.into();
        let outcome = test(self.value, other.value);
        self.record(other, TapeOp::BinaryGuard(test, outcome), &[]);
        outcome
    }

    /// Whether it is zero, as a guard.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.is(|x| x == 0.0)
    }

    /// Whether a signal can have it, as a guard.
    pub fn fits_f32(self) -> bool {
        self.is(|x| (x as f32).is_finite())
    }

    /// What `function` makes of `inputs`, as one instruction. It gives NaN if it has no result.
    pub fn call<const I: usize, const O: usize>(
        inputs: [Self; I],
        function: fn(&[f64], &mut [f64]),
    ) -> [Self; O] {
        const { assert!(I <= MAX_CALL_WIDTH && O <= MAX_CALL_WIDTH) };
        let mut outputs = [0.0; O];
        function(&inputs.map(Self::value), &mut outputs);
        let record = |recorder: &mut recorder::Recorder| {
            let inputs = inputs.map(|x| recorder.operand(x.slot, x.value)).into();
            let call = TapeCall { function, inputs, outputs: O };
            recorder.push(TapeOp::Call(call.into()), [TapeSlot::NONE; 2], &outputs)
        };
        let first = Self::any_varies(&inputs).then(|| recorder::with(record)).flatten();
        let first = first.filter(|&first| first != TapeSlot::NONE);
        std::array::from_fn(|index| Self {
            value: outputs[index],
            slot: first.map_or(TapeSlot::NONE, |first| TapeSlot(first.0 + index as u32)),
        })
    }

    /// Whether any of `numbers` depends on a param.
    pub fn any_varies<'a>(numbers: impl IntoIterator<Item = &'a Self>) -> bool {
        numbers.into_iter().any(|number| number.slot != TapeSlot::NONE)
    }

    /// The [`value`](Self::value) of each.
    pub fn values(numbers: &[Self]) -> Vec<f64> {
        numbers.iter().map(|number| number.value).collect()
    }

    #[inline]
    fn result(self, other: Self, operation: TapeOp, value: f64) -> Self {
        Self { value, slot: self.record(other, operation, &[value]) }
    }

    #[inline]
    fn record(self, other: Self, operation: TapeOp, results: &[f64]) -> TapeSlot {
        if !Self::any_varies([&self, &other]) {
            return TapeSlot::NONE;
        }
        let slot = recorder::with(|recorder| {
            let operands = [self, other].map(|x| recorder.operand(x.slot, x.value));
            recorder.push(operation, operands, results)
        });
        slot.unwrap_or(TapeSlot::NONE)
    }
}

impl Pair {
    pub const NONE: Self = Self(TapeSlot::NONE.0);
    /// With this bit it is a place in the recorder's list. Without, it is the first's slot, and the
    /// second is constant.
    const LISTED: u32 = 1 << 31;

    #[inline]
    pub fn of([first, second]: [Traced; 2]) -> Self {
        let list = |recorder: &mut recorder::Recorder| {
            recorder.pairs.push([first.slot, second.slot]);
            Self(Self::LISTED | (recorder.pairs.len() as u32 - 1))
        };
        match second.slot {
            TapeSlot::NONE => Self(first.slot.0),
            _ => recorder::with(list).unwrap_or(Self::NONE),
        }
    }

    /// The numbers again, given their values.
    #[inline]
    pub fn numbers(self, values: [f64; 2]) -> [Traced; 2] {
        let place = (self.0 & !Self::LISTED) as usize;
        let [first, second] = match self.0 & Self::LISTED {
            0 => [TapeSlot(self.0), TapeSlot::NONE],
            _ => recorder::with(|own| own.pairs[place]).unwrap_or([TapeSlot::NONE; 2]),
        };
        [Traced { value: values[0], slot: first }, Traced { value: values[1], slot: second }]
    }
}

impl From<f64> for Traced {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl Neg for Traced {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

/// `$folded` gives the result's slot where a constant operand leaves nothing to record. Traced
/// numbers are finite, so that changes at most the sign of a zero.
macro_rules! operator {
    ($trait:ident, $method:ident, $operation:ident, |$a:ident, $b:ident| $folded:expr) => {
        impl $trait for Traced {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let (value, $a, $b) = (self.value.$method(other.value), self, other);
                match $folded {
                    Some(slot) => Self { value, slot },
                    None => self.result(other, TapeOp::$operation, value),
                }
            }
        }

        impl $trait<f64> for Traced {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }

        impl $trait<Traced> for f64 {
            type Output = Traced;

            #[inline]
            fn $method(self, other: Traced) -> Traced {
                Traced::constant(self).$method(other)
            }
        }
    };
}

/// `slot`, if `operand` is the constant `value`.
#[inline]
fn fold(operand: Traced, value: f64, slot: TapeSlot) -> Option<TapeSlot> {
    operand.is_always(value).then_some(slot)
}

operator!(Add, add, Add, |a, b| fold(a, 0.0, b.slot).or(fold(b, 0.0, a.slot)));
operator!(Sub, sub, Subtract, |a, b| fold(b, 0.0, a.slot));
operator!(Mul, mul, Multiply, |a, b| {
    let by = |a: Traced, b: Traced| fold(a, 0.0, TapeSlot::NONE).or(fold(a, 1.0, b.slot));
    by(a, b).or(by(b, a))
});
operator!(Div, div, Divide, |a, b| fold(a, 0.0, TapeSlot::NONE).or(fold(b, 1.0, a.slot)));
