//! Zero-phase bands that add up to the whole signal.
//!
//! A band's gain is 1 at its centre, and falls in a straight line over log frequency to 0 at the
//! centres of its neighbours. The outermost bands go on to DC and to Nyquist.

use crate::spectrum::{self, Complex};

pub struct Bands {
    size: usize,
    /// For each bin, the band below it and the share of the band above.
    shares: Vec<(usize, f64)>,
}

impl Bands {
    /// For signals of `frames`, with rising centres in cycles per sample.
    pub fn new(centres: &[f64], frames: usize) -> Self {
        Self::with_size(centres, Self::size_for(centres, frames))
    }

    /// The size of the transforms of [`Self::new`].
    pub(crate) fn size_for(centres: &[f64], frames: usize) -> usize {
        spectrum::fast_size(frames + Self::padding(centres))
    }

    /// The same, for [`Self::map_decimated`].
    pub fn decimable(centres: &[f64], frames: usize) -> Self {
        let size = 64 * spectrum::fast_size((frames + Self::padding(centres)).div_ceil(64));
        Self::with_size(centres, size)
    }

    /// It takes the ringing on both sides.
    fn padding(centres: &[f64]) -> usize {
        (8.0 / centres[0]).min(65_536.0) as usize
    }

    pub(crate) fn with_size(centres: &[f64], size: usize) -> Self {
        let share = |bin: usize| {
            let cycles = bin as f64 / size as f64;
            match centres.partition_point(|&centre| centre <= cycles) {
                0 => (0, 0.0),
                above if above == centres.len() => (above - 1, 0.0),
                above => (
                    above - 1,
                    (cycles / centres[above - 1]).ln() / (centres[above] / centres[above - 1]).ln(),
                ),
            }
        };
        Self { size, shares: (0..=size / 2).map(share).collect() }
    }

    fn gains(&self, band: usize) -> impl Iterator<Item = f64> {
        self.shares.iter().map(move |&share| Self::gain(band, share))
    }

    /// The first bin that `band` passes, and its gains from there to the last.
    pub(crate) fn passband(&self, band: usize) -> (usize, impl Iterator<Item = f64>) {
        let first = self.shares.partition_point(|share| share.0 + 1 < band);
        let own = self.shares[first..].iter().take_while(move |share| share.0 <= band);
        (first, own.map(move |&share| Self::gain(band, share)))
    }

    fn gain(band: usize, (below, share): (usize, f64)) -> f64 {
        if below == band { 1.0 - share } else { share * f64::from(below + 1 == band) }
    }

    /// Each of `count` bands of one signal.
    pub fn split(&self, signal: &[f64], count: usize) -> Vec<Vec<f64>> {
        let bins = spectrum::forward(signal, self.size);
        let band = |band: usize| {
            spectrum::inverse(
                bins.iter().zip(self.gains(band)).map(|(bin, gain)| bin * gain).collect(),
            )[..signal.len()]
                .to_vec()
        };
        (0..count).map(band).collect()
    }

    /// The sum of what `process` makes of each band of `signal`. It gets the band's number, the factor
    /// by which that is decimated, its samples, and the same band of `other`.
    pub fn map_decimated(
        &self,
        [signal, other]: [&[f64]; 2],
        mut process: impl FnMut(usize, usize, &mut [f64], Vec<f64>),
    ) -> Vec<f64> {
        let spectra = [signal, other].map(|samples| spectrum::forward(samples, self.size));
        let mut sum = vec![Complex::ZERO; self.shares.len()];
        for band in 0..=self.shares[self.size / 2].0 {
            let bins = self.shares.partition_point(|share| share.0 <= band);
            let fits = |factor: &usize| {
                self.size.is_multiple_of(2 * factor) && 3 * bins * factor <= self.size
            };
            let factor = [32, 16, 8, 4, 2].into_iter().find(fits).unwrap_or(1);
            let size = self.size / factor;
            let [mut own, other] = spectra.each_ref().map(|all| {
                let own = all[..=size / 2].iter().zip(self.gains(band));
                spectrum::inverse(own.map(|(bin, gain)| bin * gain).collect())
            });
            // What rings before the start has wrapped round, and stays as it is.
            process(band, factor, &mut own[..signal.len().div_ceil(factor)], other);
            sum.iter_mut().zip(spectrum::forward(&own, size)).for_each(|(sum, bin)| *sum += bin);
        }
        let mut samples = spectrum::inverse(sum);
        samples.truncate(signal.len());
        samples
    }

    /// The first band of the first signal, the second of the second and so on, added up.
    pub fn merge(&self, signals: impl Iterator<Item = Vec<f64>>, frames: usize) -> Vec<f64> {
        let mut sum = vec![Complex::ZERO; self.shares.len()];
        for (band, signal) in signals.enumerate() {
            let bins = spectrum::forward(&signal, self.size).into_iter().zip(self.gains(band));
            sum.iter_mut().zip(bins).for_each(|(sum, (bin, gain))| *sum += bin * gain);
        }
        spectrum::inverse(sum)[..frames].to_vec()
    }
}
