//! One filter stage for up to sixteen channels, with a channel in each SIMD lane.

use std::mem::offset_of;

use fearless_simd::Simd;

use crate::circuit::{Filter, FilterOrder};
use crate::contract::{Floats, LANES, fused};
use crate::jit::BankLayout;

/// One channel's state, whatever its tuning: a one-pole's last output, or the lowpass and bandpass
/// integrators of the state-variable filter that has a section's response.
pub(super) type FilterState = (FilterOrder, [f32; 2]);

#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Bank {
    pub coefficients: [[f32; LANES]; 5],
    pub state: [[f32; LANES]; 2],
    pub order: FilterOrder,
    /// The part that each lane belongs to.
    parts: [u32; LANES],
}

impl Bank {
    pub const LAYOUT: BankLayout = BankLayout {
        size: size_of::<Self>() / size_of::<f32>(),
        coefficients: offset_of!(Self, coefficients) / size_of::<f32>(),
        state: offset_of!(Self, state) / size_of::<f32>(),
    };

    /// Puts one channel of `filter` in a lane.
    pub fn tune(&mut self, lane: usize, part: usize, filter: &Filter, channel: usize) {
        self.set(lane, filter.order(), filter.coefficients(channel));
        self.parts[lane] = part as u32;
    }

    pub fn set(&mut self, lane: usize, order: FilterOrder, coefficients: [f32; 5]) {
        self.order = order;
        self.coefficients.iter_mut().zip(coefficients).for_each(|(row, value)| row[lane] = value);
    }

    /// Takes the state of the lane that it replaces. The raw state scales with the coefficients, so
    /// what carries over is the lowpass and bandpass signals, as in a state-variable filter.
    pub fn inherit(&mut self, lane: usize, old: &Self, old_lane: usize) {
        if self.order != old.order {
            return;
        }
        let mut state = old.state.map(|row| row[old_lane]);
        let ([low, band], [old_low, old_band]) = (self.scales(lane), old.scales(old_lane));
        if self.order == FilterOrder::Second && [low, band] != [old_low, old_band] {
            let [position, old_velocity] = state.map(f64::from);
            let velocity = old_velocity * old_band / band;
            let position = (position + old_velocity / 2.0) * old_low / low - velocity / 2.0;
            let scaled = [position as f32, velocity as f32];
            state = if scaled.iter().all(|value| value.is_finite()) { scaled } else { [0.0; 2] };
        }
        [self.state[0][lane], self.state[1][lane]] = state;
    }

    pub fn signals(&self, lane: usize) -> FilterState {
        let ([position, velocity], [low, band]) =
            (self.state.map(|row| f64::from(row[lane])), self.scales(lane));
        match self.order {
            FilterOrder::First => (self.order, [position as f32, 0.0]),
            FilterOrder::Second => (
                self.order,
                [((position + velocity / 2.0) * low) as f32, (velocity * band / 2.0) as f32],
            ),
        }
    }

    /// The reverse of [`Self::signals`].
    pub fn resume(&mut self, lane: usize, (order, signals): FilterState) {
        let [low, band] = self.scales(lane);
        let velocity = 2.0 * f64::from(signals[1]) / band;
        let state = match order {
            FilterOrder::First => signals,
            FilterOrder::Second => {
                [(f64::from(signals[0]) / low - velocity / 2.0) as f32, velocity as f32]
            }
        };
        if order == self.order && state.iter().all(|value| value.is_finite()) {
            [self.state[0][lane], self.state[1][lane]] = state;
        }
    }

    /// What turns a lane's position into its lowpass signal, and its velocity into its bandpass.
    fn scales(&self, lane: usize) -> [f64; 2] {
        let [damping, stiffness] = [3, 4].map(|row| -f64::from(self.coefficients[row][lane]));
        [stiffness, (stiffness * (4.0 - 2.0 * damping - stiffness)).abs().sqrt()]
    }

    /// The part of the first lane whose state is not finite.
    pub fn broken_part(&self) -> Option<usize> {
        let is_broken = |&lane: &usize| self.state.iter().any(|row| !row[lane].is_finite());
        (0..LANES).find(is_broken).map(|lane| self.parts[lane] as usize)
    }

    /// Filters one sample of one channel.
    #[inline(always)]
    pub fn tick_lane<S: Simd>(&mut self, simd: S, lane: usize, x: f32) -> f32 {
        let lane = lane % LANES;
        let coefficients = std::array::from_fn(|row| self.coefficients[row][lane]);
        let mut state = [self.state[0][lane], self.state[1][lane]];
        let y = self.order.tick(
            &coefficients,
            &mut state,
            x,
            #[inline(always)]
            |a, b, c| fused(simd, a, b, c),
        );
        [self.state[0][lane], self.state[1][lane]] = state;
        y
    }
}

/// [`FilterOrder::tick`] for a vector of channels.
#[inline(always)]
pub(super) fn tick_vector<S: Simd, V: Floats<S>, const SECOND_ORDER: bool>(
    coefficients: &[V; 5],
    state: &mut [V; 2],
    x: V,
) -> V {
    let order = if SECOND_ORDER { FilterOrder::Second } else { FilterOrder::First };
    order.tick(
        coefficients,
        state,
        x,
        #[inline(always)]
        |a, b, c| a.mul_add(b, c),
    )
}
