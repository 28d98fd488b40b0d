//! Channels and wires: the edges between parts.

/// One output channel of a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub part: usize,
    pub index: usize,
}

/// A list of channels. Selecting, concatenating or broadcasting them costs nothing at run time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wire(pub(crate) Vec<Channel>);

impl Wire {
    pub(crate) fn of_part(part: usize, width: usize) -> Self {
        Self((0..width).map(|index| Channel { part, index }).collect())
    }

    /// The number of channels.
    pub fn width(&self) -> usize {
        self.0.len()
    }

    /// A single channel repeated `width` times; a wider wire as it is.
    #[must_use]
    pub fn spread(&self, width: usize) -> Self {
        if let [only] = self.0[..] { Self(vec![only; width]) } else { self.clone() }
    }
}
