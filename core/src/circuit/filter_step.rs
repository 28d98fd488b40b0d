//! How a filter runs. A second-order section is a mass on a spring:
//!
//! ```text
//! position += velocity
//! y = direct·x + from_velocity·velocity + from_position·position
//! velocity += x − damping·velocity − stiffness·position
//! ```
//!
//! with stiffness = 1 + a1 + a2 and damping = 1 − a2. That takes five multiplications like the
//! direct forms, but at low cutoffs these two are small numbers that f32 holds to full relative
//! precision, where a1 and a2 would differ from −2 and 1 only in their last bits.

use std::ops::{Add, Mul};

use super::filter::{Filter, Section};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum FilterOrder {
    #[default]
    First,
    Second,
}

impl FilterOrder {
    pub fn states(self) -> usize {
        if self == Self::First { 1 } else { 2 }
    }

    /// The gain comes from the rounded pole, which keeps DC at exactly unity.
    pub fn one_pole(pole: f64) -> [f32; 5] {
        [pole as f32, 1.0 - pole as f32, 0.0, 0.0, 0.0]
    }

    /// Filters one sample, for the interpreter, the JIT and the analysis of loops alike. `T` is a
    /// scalar, a vector or a value of the JIT, and `fused` is a · b + c with one rounding.
    #[inline(always)]
    pub fn tick<T: Copy + Add<Output = T> + Mul<Output = T>>(
        self,
        coefficients: &[T; 5],
        state: &mut [T; 2],
        x: T,
        fused: impl Fn(T, T, T) -> T,
    ) -> T {
        if self == Self::First {
            state[0] = fused(state[0], coefficients[0], x * coefficients[1]);
            return state[0];
        }
        let [direct, from_velocity, from_position, minus_damping, minus_stiffness] = *coefficients;
        let velocity = state[1];
        let position = state[0] + velocity;
        let y = fused(x, direct, fused(velocity, from_velocity, position * from_position));
        let driven = fused(velocity, minus_damping, velocity) + x;
        *state = [position, fused(position, minus_stiffness, driven)];
        y
    }
}

impl Filter {
    pub(crate) fn order(&self) -> FilterOrder {
        if let Self::Biquad(_) = self { FilterOrder::Second } else { FilterOrder::First }
    }

    pub(crate) fn coefficients(&self, channel: usize) -> [f32; 5] {
        match self {
            Self::OnePole(poles) => FilterOrder::one_pole(poles[channel]),
            Self::Pole(poles) => [poles[channel] as f32, 1.0, 0.0, 0.0, 0.0],
            Self::Biquad(sections) => sections[channel].coefficients(),
        }
    }
}

impl Section {
    /// As the engine has them: direct, from_velocity, from_position, −damping and −stiffness.
    pub fn coefficients(&self) -> [f32; 5] {
        let Section { b: [b0, b1, b2], a: [a1, a2] } = *self;
        let (first, second) = (b1 - b0 * a1, b2 - b0 * a2);
        let (damping, mut stiffness) = ((1.0 - a2) as f32, (1.0 + a1 + a2) as f32);
        // Rounding must not push a stable pole beside Nyquist out of the unit circle.
        while 1.0 - a1 + a2 > 0.0
            && stiffness > 1.0
            && stiffness < 4.5
            && f64::from(stiffness) >= 4.0 - 2.0 * f64::from(damping)
        {
            stiffness = stiffness.next_down();
        }
        [b0 as f32, -second as f32, (first + second) as f32, -damping, -stiffness]
    }
}
