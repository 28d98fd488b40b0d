//! Means, medians, linear regression, fades and peak picking.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// # Panics
/// If there are no values.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regression {
    pub intercept: f64,
    pub gradient: f64,
}

impl Regression {
    /// The least-squares fit; `None` without two different x.
    pub fn through(points: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let (xs, ys): (Vec<f64>, Vec<f64>) = points.unzip();
        let (mean_x, mean_y) = (mean(&xs), mean(&ys));
        let spread: f64 = xs.iter().map(|x| (x - mean_x).powi(2)).sum();
        let gradient =
            xs.iter().zip(&ys).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum::<f64>() / spread;
        gradient.is_finite().then_some(Self { intercept: mean_y - gradient * mean_x, gradient })
    }

    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.gradient * x
    }

    pub fn where_is(&self, y: f64) -> f64 {
        (y - self.intercept) / self.gradient
    }
}

/// A raised cosine from 0 to 1, which stays there outside that span.
pub fn smooth_rise(progress: f64) -> f64 {
    (std::f64::consts::FRAC_PI_2 * progress.clamp(0.0, 1.0)).sin().powi(2)
}

/// The indices in `range` whose value is above the one before and not below the one after.
pub fn local_maxima(values: &[f64], range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
    let inner = range.start.max(1)..range.end.min(values.len().saturating_sub(1));
    inner.filter(|&index| values[index] > values[index - 1] && values[index] >= values[index + 1])
}

/// Where the parabola through a local maximum and its neighbours has its top.
pub fn refined_peak(values: &[f64], index: usize) -> f64 {
    let [before, top, after] = [values[index - 1], values[index], values[index + 1]];
    index as f64 + 0.5 * (before - after) / (before - 2.0 * top + after)
}
