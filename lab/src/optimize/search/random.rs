//! A (1+λ) evolution strategy, for costs that have no useful slope.

use velour_acoustics::least_squares::Solution;

use super::state::Search;
use crate::optimize::variables::Granularity;

/// The same on any number of cores, so that a seed gives one result.
const OFFSPRING: usize = 8;
/// It ends after this many generations with no gain, or once it has had this share of all the work.
const PATIENCE: usize = 6;
const MAX_SHARE: f64 = 0.15;
/// Steps are of all sizes between these, since the scale of the cost's detail is not known.
const STEP_SIZES: [f64; 2] = [0.003, 1.0];

impl Search<'_> {
    /// Moves the coordinates that are not smooth, or unless it is `only_rough` any.
    pub(super) fn search_at_random(
        &self,
        mut best: Solution,
        only_rough: bool,
        costs: impl Fn(&[Vec<f64>]) -> Vec<f64>,
    ) -> Solution {
        let coordinates = &self.variables.coordinates;
        let is_free =
            |index: &usize| !only_rough || coordinates[*index].granularity != Granularity::Smooth;
        let free: Vec<usize> = (0..coordinates.len()).filter(is_free).collect();
        let (mut idle, last_share) = (0, self.share_spent() + MAX_SHARE);
        while idle < PATIENCE && self.share_spent() < last_share && self.may_go_on() {
            let mut random = self.random.borrow_mut();
            let mutant = |_| {
                let mut step = vec![0.0; coordinates.len()];
                let size = STEP_SIZES[0] * (STEP_SIZES[1] / STEP_SIZES[0]).powf(random.uniform());
                for _ in 0..1 + random.bits() % 2 {
                    let (index, normal) =
                        (free[random.bits() as usize % free.len()], random.normal());
                    step[index] = size * normal
                        + coordinates[index].least_step(best.x[index]).copysign(normal);
                }
                self.variables.advance(&best.x, &step)
            };
            let points: Vec<Vec<f64>> = (0..OFFSPRING).map(mutant).collect();
            idle += 1;
            for (cost, x) in costs(&points).into_iter().zip(points) {
                if cost < best.cost {
                    (best, idle) = (Solution { x, cost }, 0);
                }
            }
        }
        best
    }
}
