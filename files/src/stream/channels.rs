//! Fits a file's channels to a patch's inputs.

use super::channel_map::{ChannelMap, MixRow, mix};
use super::{BoxedStream, Format, Stream};
use crate::{Notices, Result};

/// `stream`, called `name`, for a patch with this many input channels. A patch with no inputs uses
/// only its length.
pub fn with_channels(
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
