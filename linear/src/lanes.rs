//! Complex arithmetic and linear systems at four points at once, one in each SIMD lane.

use std::ops::{Add, AddAssign, Mul, Sub};

use crate::Complex;

pub const LANES: usize = 4;
pub type Reals = [f64; LANES];

/// An array with an expression's value in each lane. `array::from_fn` is not always inlined.
macro_rules! each {
    ($lane:ident => $value:expr) => {
        [each!(@ $lane = 0, $value), each!(@ $lane = 1, $value), each!(@ $lane = 2, $value), each!(@ $lane = 3, $value)]
    };
    (@ $lane:ident = $number:literal, $value:expr) => {{
        let $lane: usize = $number;
        $value
    }};
}
pub(crate) use each;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Lanes {
    pub re: Reals,
    pub im: Reals,
}

impl Lanes {
    pub const ZERO: Self = Self::real(0.0);
    pub const ONE: Self = Self::real(1.0);

    #[inline(always)]
    pub const fn real(value: f64) -> Self {
        Self { re: [value; LANES], im: [0.0; LANES] }
    }

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> Complex) -> Self {
        let values: [Complex; LANES] = each!(lane => value(lane));
        Self { re: each!(lane => values[lane].re), im: each!(lane => values[lane].im) }
    }

    /// The last of fewer values than lanes is repeated.
    #[inline(always)]
    pub fn padded(values: &[Complex]) -> Self {
        Self::from_fn(|lane| values[lane.min(values.len() - 1)])
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex {
        Complex::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn scaled(self, by: Reals) -> Self {
        Self { re: each!(n => self.re[n] * by[n]), im: each!(n => self.im[n] * by[n]) }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Reals {
        each!(n => self.re[n] * self.re[n] + self.im[n] * self.im[n])
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let norms = self.norm_sqr();
        let conjugate = Self { re: self.re, im: each!(n => -self.im[n]) };
        conjugate.scaled(each!(n => 1.0 / norms[n]))
    }
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: each!(n => self.re[n] + other.re[n]), im: each!(n => self.im[n] + other.im[n]) }
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: each!(n => self.re[n] - other.re[n]), im: each!(n => self.im[n] - other.im[n]) }
    }
}

impl Mul for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: each!(n => self.re[n] * other.re[n] - self.im[n] * other.im[n]),
            im: each!(n => self.re[n] * other.im[n] + self.im[n] * other.re[n]),
        }
    }
}

impl Mul<f64> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, by: f64) -> Self {
        self.scaled([by; LANES])
    }
}

/// A square matrix and some right-hand sides beside it, by rows.
#[derive(Default)]
pub struct Equations {
    entries: Vec<Lanes>,
    size: usize,
    width: usize,
}

impl Equations {
    /// Every entry is to be written afterwards.
    #[inline(always)]
    pub fn reshape(&mut self, size: usize, right_sides: usize) {
        (self.size, self.width) = (size, size + right_sides);
        self.entries.resize(size * self.width, Lanes::ZERO);
    }

    /// A row of the matrix, and of the right-hand sides or the solutions that replace them.
    #[inline(always)]
    pub fn row(&mut self, row: usize) -> (&mut [Lanes], &mut [Lanes]) {
        self.entries[row * self.width..][..self.width].split_at_mut(self.size)
    }

    /// Gaussian elimination, in which each lane has its own partial pivoting. Gives the smallest
    /// pivot's magnitude, which is near zero for a singular matrix.
    #[inline(always)]
    pub fn solve(&mut self) -> Reals {
        let (size, width) = (self.size, self.width);
        let mut smallest = [f64::INFINITY; LANES];
        for column in 0..size {
            self.pivot(column);
            let (upper, lower) = self.entries.split_at_mut((column + 1) * width);
            let (pivot, rest) = upper[column * width + column..].split_at_mut(1);
            let (norms, inverse) = (pivot[0].norm_sqr(), pivot[0].recip());
            smallest = each!(n => smallest[n].min(norms[n]));
            for entry in rest.iter_mut() {
                *entry = *entry * inverse;
            }
            for row in lower.chunks_exact_mut(width) {
                subtract(row[column], rest, &mut row[column + 1..]);
            }
        }
        for column in (1..size).rev() {
            let (upper, lower) = self.entries.split_at_mut(column * width);
            for row in upper.chunks_exact_mut(width) {
                subtract(row[column], &lower[size..width], &mut row[size..]);
            }
        }
        each!(n => smallest[n].sqrt())
    }

    #[inline(always)]
    fn pivot(&mut self, column: usize) {
        let width = self.width;
        // The diagonal stays unless another entry is twice as large, which saves most swaps.
        let mut largest = (self.entries[column * width + column] * 2.0).norm_sqr();
        let mut rows = [column; LANES];
        for row in column + 1..self.size {
            let norms = self.entries[row * width + column].norm_sqr();
            rows = each!(n => if norms[n] > largest[n] { row } else { rows[n] });
            largest = each!(n => if norms[n] > largest[n] { norms[n] } else { largest[n] });
        }
        for (lane, row) in rows.into_iter().enumerate().filter(|&(_, row)| row != column) {
            let (upper, lower) = self.entries.split_at_mut(row * width);
            let own = &mut upper[column * width..][column..width];
            for (one, other) in own.iter_mut().zip(&mut lower[column..width]) {
                std::mem::swap(&mut one.re[lane], &mut other.re[lane]);
                std::mem::swap(&mut one.im[lane], &mut other.im[lane]);
            }
        }
    }
}

#[inline(always)]
fn subtract(factor: Lanes, source: &[Lanes], target: &mut [Lanes]) {
    // Meshes and chains of allpasses have mostly zeros.
    if factor != Lanes::ZERO {
        for (target, &source) in target.iter_mut().zip(source) {
            *target = *target - factor * source;
        }
    }
}
