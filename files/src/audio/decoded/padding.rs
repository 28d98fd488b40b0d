//! Takes off what an encoder adds at both ends.

use crate::stream::Format;

/// More frames than this after the end are audio, and the header is wrong.
pub(super) const MAX_PADDING: u64 = 4608;

pub(super) struct Trimmer {
    channels: usize,
    /// The frames that are still to be left out at the start.
    lead: u64,
    length: Option<u64>,
    /// The file was cut to that length on purpose.
    is_edited: bool,
    given: u64,
    held: Vec<f32>,
}

impl Trimmer {
    pub fn new(format: Format, lead: u64, length: Option<u64>) -> Self {
        let channels = format.channels.max(1);
        Self { channels, lead, length, is_edited: false, given: 0, held: Vec::new() }
    }

    pub fn edited(format: Format, lead: u64, length: u64) -> Self {
        Self { is_edited: true, ..Self::new(format, lead, Some(length)) }
    }

    pub fn length(&self) -> Option<u64> {
        self.length
    }

    pub fn frames_given(&self) -> u64 {
        self.given
    }

    /// Appends the part of `decoded` that is known to be no padding.
    pub fn pass(&mut self, decoded: &[f32], samples: &mut Vec<f32>) {
        let frames = (decoded.len() / self.channels) as u64;
        let skipped = self.lead.min(frames);
        let wanted =
            self.length.map_or(u64::MAX, |length| length - self.given).min(frames - skipped);
        let (inside, after) =
            decoded[skipped as usize * self.channels..].split_at(wanted as usize * self.channels);
        samples.extend_from_slice(inside);
        (self.lead, self.given) = (self.lead - skipped, self.given + wanted);
        if !self.is_edited {
            self.held.extend_from_slice(after);
        }
        if (self.held.len() / self.channels) as u64 > MAX_PADDING {
            self.release(samples);
        }
    }

    /// Appends what was taken for padding, and lets all else through.
    pub fn release(&mut self, samples: &mut Vec<f32>) {
        self.given += (self.held.len() / self.channels) as u64;
        samples.append(&mut self.held);
        self.length = None;
    }
}
