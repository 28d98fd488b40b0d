//! The null test: the sample-by-sample difference of two recordings of one format.

use velour_files::stream::Clip;

pub struct Residual {
    /// The second less the first, as long as the longer.
    pub difference: Clip,
    /// The largest difference over the first one's peak; over 1 if that is silent.
    pub peak_db: f64,
    /// The difference's energy over the first one's.
    pub energy_db: f64,
    scale: f32,
}

impl Residual {
    pub fn new(reference: &Clip, other: &Clip) -> Self {
        let at = |clip: &Clip, index: usize| *clip.samples.get(index).unwrap_or(&0.0);
        let length = reference.samples.len().max(other.samples.len());
        let samples = (0..length).map(|index| at(other, index) - at(reference, index)).collect();
        let difference = Clip { format: reference.format, samples };
        let energy =
            |clip: &Clip| clip.samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>();
        let (scale, total) =
            if reference.peak() > 0.0 { (reference.peak(), energy(reference)) } else { (1.0, 1.0) };
        let peak_db = 20.0 * (f64::from(difference.peak()) / f64::from(scale)).log10();
        Self { peak_db, energy_db: 10.0 * (energy(&difference) / total).log10(), difference, scale }
    }

    /// The first frame and channel at which the difference is over `level_db` of the peak.
    pub fn first_over(&self, level_db: f64) -> Option<(usize, usize)> {
        let (limit, channels) =
            (f64::from(self.scale) * 10f64.powf(level_db / 20.0), self.difference.format.channels);
        let index =
            self.difference.samples.iter().position(|sample| f64::from(sample.abs()) > limit)?;
        Some((index / channels, index % channels))
    }
}
