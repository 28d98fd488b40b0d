//! Sums of 1/(z − root) over many roots in logarithmic time: a Barnes–Hut tree with a multipole
//! expansion in each cell. Aberth's iteration needs only a few digits of them.

use crate::Complex;

const TERMS: usize = 10;
const LEAF_POINTS: usize = 16;
/// An expansion is used from this many of its cell's radii away.
const SEPARATION: f64 = 2.5;

struct Cell {
    centre: Complex,
    radius: f64,
    /// Σ (root − centre)ᵏ.
    moments: [Complex; TERMS],
    points: std::ops::Range<usize>,
    /// The next cell that is not inside this one.
    end: usize,
}

pub struct MultipoleTree {
    points: Vec<Complex>,
    /// In depth-first order.
    cells: Vec<Cell>,
}

impl MultipoleTree {
    pub fn new(points: Vec<Complex>) -> Self {
        let mut tree = Self { points, cells: Vec::new() };
        if !tree.points.is_empty() {
            tree.add_cell(0..tree.points.len());
        }
        tree
    }

    fn add_cell(&mut self, range: std::ops::Range<usize>) {
        let points = &mut self.points[range.clone()];
        let corner = |pick: fn(f64, f64) -> f64| {
            let both = |one: Complex, other: &Complex| {
                Complex::new(pick(one.re, other.re), pick(one.im, other.im))
            };
            points.iter().fold(points[0], both)
        };
        let (low, high) = (corner(f64::min), corner(f64::max));
        let (centre, extent, mut moments) =
            ((low + high) / 2.0, high - low, [Complex::ZERO; TERMS]);
        for point in points.iter() {
            let mut power = Complex::ONE;
            for moment in &mut moments {
                *moment += power;
                power *= point - centre;
            }
        }
        let (index, half, radius) = (self.cells.len(), points.len() / 2, extent.norm() / 2.0);
        self.cells.push(Cell { centre, radius, moments, points: range.clone(), end: 0 });
        if points.len() > LEAF_POINTS {
            let along = |point: &Complex| if extent.re > extent.im { point.re } else { point.im };
            points.select_nth_unstable_by(half, |one, other| along(one).total_cmp(&along(other)));
            self.add_cell(range.start..range.start + half);
            self.add_cell(range.start + half..range.end);
        }
        self.cells[index].end = self.cells.len();
    }

    /// A point that is `z` itself is left out.
    pub fn sum(&self, z: Complex) -> Complex {
        let (mut sum, mut index) = (Complex::ZERO, 0);
        while let Some(cell) = self.cells.get(index) {
            let offset = z - cell.centre;
            index = if offset.norm_sqr() > (SEPARATION * cell.radius).powi(2) {
                let inverse = offset.inv();
                sum += cell.moments.iter().rfold(Complex::ZERO, |sum, term| (sum + term) * inverse);
                cell.end
            } else if cell.end == index + 1 {
                let others = self.points[cell.points.clone()].iter().filter(|&&point| point != z);
                sum += others.map(|point| (z - point).inv()).sum::<Complex>();
                cell.end
            } else {
                index + 1
            };
        }
        sum
    }
}
