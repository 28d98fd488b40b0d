//! An oscillator's phase in fixed point, which never drifts.

use velour_core::contract::LANES;

/// In cycles, with 64 bits on each side of the point. It wraps.
#[derive(Clone, Copy, Default)]
pub(super) struct Phase(u128);

impl Phase {
    #[inline(always)]
    pub fn of_cycles(cycles: f64) -> Self {
        let fraction = ((cycles - cycles.floor()) * 2f64.powi(64)) as u64;
        Self(u128::from(cycles.floor() as i64 as u64) << 64 | u128::from(fraction))
    }

    /// `fraction` / 2³² cycles.
    #[inline(always)]
    pub fn of_fraction(fraction: u32) -> Self {
        Self(u128::from(fraction) << 32)
    }

    #[inline(always)]
    pub fn after(self, step: Self) -> Self {
        Self(self.0.wrapping_add(step.0))
    }

    pub fn times(self, count: u64) -> Self {
        Self(self.0.wrapping_mul(count.into()))
    }

    /// The whole cycles, and the top 32 bits of the rest.
    #[inline(always)]
    pub fn split(self) -> (u64, u32) {
        ((self.0 >> 64) as u64, (self.0 >> 32) as u32)
    }

    /// Fills `output` with `wave` of the fractions that [`Self::split`] gives, from here on.
    #[inline(always)]
    pub fn for_each_fraction(
        self,
        step: Self,
        output: &mut [[f32; LANES]],
        wave: impl Fn(u32) -> f32,
    ) {
        // In halves, of which twice as many fit a vector.
        let (mut first, step) = (self.0 as u64, step.0 as u64);
        let (mut highs, mut lows) = ([0u32; LANES], [0u32; LANES]);
        for lane in 0..LANES {
            let ahead = step.wrapping_mul(lane as u64);
            (highs[lane], lows[lane]) = ((ahead >> 32) as u32, ahead as u32);
        }
        for vector in output {
            let (high, low) = ((first >> 32) as u32, first as u32);
            for (lane, sample) in vector.iter_mut().enumerate() {
                let carry = u32::from(lows[lane] > !low);
                *sample = wave(high.wrapping_add(highs[lane]).wrapping_add(carry));
            }
            first = first.wrapping_add(step.wrapping_mul(LANES as u64));
        }
    }
}
