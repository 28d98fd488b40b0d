//! Impulse responses and recordings, held as values.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use super::fingerprint::fingerprint;
use super::quantity::Quantity;
use crate::contract::are_finite;
use crate::fault::{Fault, counted};
use crate::limits;

type Directions = Vec<[f32; 3]>;
type FindDirections = Box<dyn FnOnce() -> Directions + Send>;

/// A multichannel impulse response or recording, at its own rate and level.
pub struct Response {
    rate_hz: u32,
    channels: Vec<Vec<f32>>,
    directions: Option<LazyLock<Directions, FindDirections>>,
    /// Hashed once, so that comparing two patches costs nothing per sample.
    fingerprint: u64,
}

impl Response {
    /// A response with these channels, padded with zeros to the longest.
    pub fn new(rate_hz: u32, mut channels: Vec<Vec<f32>>) -> Result<Self, Fault> {
        let frames = channels.iter().map(Vec::len).max().unwrap_or(0);
        if frames == 0 {
            return Err(Fault::new("the response holds no samples"));
        }
        Self::check_size(channels.len(), frames as f64)?;
        if !limits::RATE_HZ.contains(&rate_hz) {
            return Err(Fault::new(format!("a response cannot have a rate of {rate_hz}Hz")));
        }
        if !channels.iter().all(|samples| are_finite(samples)) {
            return Err(Fault::new("the response holds a sample that is not a finite number"));
        }
        let mut hasher = DefaultHasher::new();
        (rate_hz, frames).hash(&mut hasher);
        for channel in &mut channels {
            channel.resize(frames, 0.0);
            // The hasher is several times as fast on whole slices.
            for samples in channel.chunks(1024) {
                let bits: Vec<u32> = samples.iter().map(|x| x.to_bits()).collect();
                u32::hash_slice(&bits, &mut hasher);
            }
        }
        Ok(Self { rate_hz, channels, directions: None, fingerprint: hasher.finish() })
    }

    /// Gives each frame a unit vector: +x is ahead, +y to the left and +z up.
    #[must_use]
    pub fn with_directions(self, mut directions: Vec<[f32; 3]>) -> Self {
        directions.resize(self.frames(), [1.0, 0.0, 0.0]);
        let bits: Vec<u32> = directions.as_flattened().iter().map(|part| part.to_bits()).collect();
        self.with_lazy_directions(&bits, || directions)
    }

    /// The same, but `find` runs only if they are asked for. `key` is all that they depend on.
    #[doc(hidden)]
    #[must_use]
    pub fn with_lazy_directions(
        self,
        key: &impl Hash,
        find: impl FnOnce() -> Directions + Send + 'static,
    ) -> Self {
        let fingerprint = fingerprint(&(self.fingerprint, key));
        Self { fingerprint, directions: Some(LazyLock::new(Box::new(find))), ..self }
    }

    #[doc(hidden)]
    pub fn has_directions(&self) -> bool {
        self.directions.is_some()
    }

    /// Where each frame comes from, if that is known.
    pub fn directions(&self) -> Option<&[[f32; 3]]> {
        self.directions.as_deref().map(Vec::as_slice)
    }

    /// Refuses a response of this size before any memory is spent on it.
    pub fn check_size(channels: usize, frames: f64) -> Result<(), Fault> {
        if channels > limits::CHANNELS || channels as f64 * frames > limits::SAMPLES as f64 {
            let limit = limits::SAMPLES;
            return Err(Fault::new(format!(
                "the response is too long: the limit is {limit} samples over all channels"
            )));
        }
        Ok(())
    }

    /// Samples per second.
    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The samples of each channel; all have the same length, which is never zero.
    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    /// The length of each channel.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    /// The duration.
    pub fn seconds(&self) -> f64 {
        self.frames() as f64 / f64::from(self.rate_hz)
    }
}

impl Hash for Response {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

impl fmt::Display for Response {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (length, rate) =
            (Quantity::seconds(self.seconds()), Quantity::hertz(self.rate_hz.into()));
        write!(formatter, "{} of {length} at {rate}", counted(self.channels.len(), "channel"))
    }
}

impl fmt::Debug for Response {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Response({self})")
    }
}
