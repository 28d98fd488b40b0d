//! Fits a file's channels to a patch's inputs.

use std::ops::Range;

use velour_core::graph::Port;

use super::channel_map::{ChannelMap, MixRow, mix};
use super::fallbacks::{channel_ranges, connected_channels, with_fallbacks};
use super::{BoxedStream, Format, Stream};
use crate::{Notices, Result};

/// `stream`, called `name`, for a patch with these inputs. A patch with none uses only its length.
pub fn for_inputs(
    stream: BoxedStream,
    ports: &[Port],
    name: &str,
    notices: &Notices,
) -> Result<BoxedStream> {
    let connected = connected_channels(ports, stream.format().channels);
    let stream = with_channels(stream, connected, name, notices)?;
    Ok(feeding_fallbacks(stream, ports, |channels| channels.start < connected))
}

pub(super) fn with_channels(
    stream: BoxedStream,
    channels: usize,
    name: &str,
    notices: &Notices,
) -> Result<BoxedStream> {
    let given = stream.format().channels;
    if given == channels || channels == 0 {
        return Ok(stream);
    }
    let map = ChannelMap { given, taken: channels };
    map.check_input(name)?;
    map.input_notice(name).into_iter().for_each(|notice| notices.send(notice));
    Ok(Box::new(Mapped { stream, rows: map.input_rows().collect(), chunk: Vec::new() }))
}

/// `stream` has the channels of the leading `ports`, or of all.
pub(super) fn feeding_fallbacks(
    stream: BoxedStream,
    ports: &[Port],
    is_connected: impl Fn(&Range<usize>) -> bool,
) -> BoxedStream {
    if channel_ranges(ports).all(|channels| is_connected(&channels)) {
        return stream;
    }
    let same = (0..stream.format().channels).map(|channel| vec![(channel, 1.0)]);
    Box::new(Mapped { rows: with_fallbacks(ports, same, is_connected), stream, chunk: Vec::new() })
}

struct Mapped {
    stream: BoxedStream,
    rows: Vec<MixRow>,
    chunk: Vec<f32>,
}

impl Stream for Mapped {
    fn format(&self) -> Format {
        Format { channels: self.rows.len(), ..self.stream.format() }
    }

    fn expected_frames(&self) -> Option<u64> {
        self.stream.expected_frames()
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.chunk.clear();
        let has_more = self.stream.pull(&mut self.chunk)?;
        for frame in self.chunk.chunks_exact(self.stream.format().channels) {
            samples.extend(self.rows.iter().map(|row| mix(row, frame)));
        }
        Ok(has_more)
    }
}
