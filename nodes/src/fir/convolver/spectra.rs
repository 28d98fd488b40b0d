//! The spectra of a stage's partitions and of its input windows.

use std::ops::Range;

use velour_core::contract::AlignedBuffer;

use super::fft::{GROUP_POINTS, Group};

/// Spectra of one size.
pub struct Spectra {
    values: AlignedBuffer,
    groups: usize,
}

impl Spectra {
    pub fn new(groups: usize, count: usize) -> Self {
        Self { values: AlignedBuffer::new(count * stride(groups) * 2 * GROUP_POINTS), groups }
    }

    pub fn groups(&self) -> usize {
        self.groups
    }

    /// Where a spectrum starts in [`Self::all`].
    #[inline(always)]
    pub fn start(&self, index: usize) -> usize {
        index * stride(self.groups)
    }

    #[inline(always)]
    pub fn all(&self) -> &[Group] {
        self.values.as_chunks().0.as_chunks().0.as_chunks().0
    }

    #[inline(always)]
    pub fn get_mut(&mut self, index: usize) -> &mut [Group] {
        let start = self.start(index);
        let all = self.values.as_chunks_mut().0.as_chunks_mut().0.as_chunks_mut().0;
        &mut all[start..][..self.groups]
    }
}

/// For each input, a ring of the spectra of its latest windows.
pub struct Windows {
    /// The first stays zero, and stands for all silent windows.
    spectra: Spectra,
    /// For each input in turn, the start of each window by its age.
    starts: Vec<usize>,
    length: usize,
    newest: usize,
    silent: usize,
}

impl Windows {
    pub const SILENT: usize = 0;

    pub fn new(groups: usize, inputs: usize, length: usize) -> Self {
        let (count, newest) = (inputs * length, 0);
        let (spectra, starts) = (Spectra::new(groups, 1 + count), vec![Self::SILENT; count]);
        Self { spectra, starts, length, newest, silent: count }
    }

    pub fn clear(&mut self) {
        self.starts.fill(Self::SILENT);
        self.silent = self.starts.len();
    }

    /// Drops each input's oldest window for a new one.
    #[inline(always)]
    pub fn advance(&mut self, is_silent: impl Fn(usize) -> bool) {
        self.newest = self.newest.checked_sub(1).unwrap_or(self.length - 1);
        for input in 0..self.starts.len() / self.length {
            let start = self.spectra.start(self.newest_of(input));
            let starts = &mut self.starts[input * self.length..][..self.length];
            self.silent -= usize::from(starts[self.length - 1] == Self::SILENT);
            starts.copy_within(..self.length - 1, 1);
            starts[0] = if is_silent(input) { Self::SILENT } else { start };
            self.silent += usize::from(starts[0] == Self::SILENT);
        }
    }

    /// An input's newest window, unless that is silent.
    #[inline(always)]
    pub fn newest_mut(&mut self, input: usize) -> Option<&mut [Group]> {
        let index = self.newest_of(input);
        (self.starts[input * self.length] != Self::SILENT).then(|| self.spectra.get_mut(index))
    }

    #[inline(always)]
    pub fn has_silence(&self) -> bool {
        self.silent > 0
    }

    #[inline(always)]
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    #[inline(always)]
    pub fn all(&self) -> &[Group] {
        self.spectra.all()
    }

    #[inline(always)]
    fn newest_of(&self, input: usize) -> usize {
        1 + input * self.length + self.newest
    }
}

/// It is odd, so that the same bins of all spectra do not compete for the same cache sets.
#[inline(always)]
fn stride(groups: usize) -> usize {
    groups | 1
}

/// Fills these `groups` with real and imaginary parts.
#[inline(always)]
pub fn pack(parts: [&[f32]; 2], groups: Range<usize>, spectrum: &mut [Group]) {
    for group in groups {
        let [real, imaginary] = parts.map(|part| &part[group * GROUP_POINTS..][..GROUP_POINTS]);
        let parts = real.as_chunks().0.iter().zip(imaginary.as_chunks().0);
        for (points, (real, imaginary)) in spectrum[group].iter_mut().zip(parts) {
            *points = [*real, *imaginary];
        }
    }
}

/// Takes the imaginary parts of these `groups`.
#[inline(always)]
pub fn unpack(spectrum: &[Group], groups: Range<usize>, samples: &mut [f32]) {
    for group in groups {
        let samples = samples[group * GROUP_POINTS..][..GROUP_POINTS].as_chunks_mut().0;
        for (samples, points) in samples.iter_mut().zip(&spectrum[group]) {
            *samples = points[1];
        }
    }
}
