//! Fits a file's channels to a patch's inputs.

use velour_core::Fault;
use velour_core::fault::counted;

use super::{BoxedStream, Format, Stream};
use crate::{Notices, Result};

/// `stream`, called `name`, for a patch with this many input channels. Mono feeds every channel,
/// and several are averaged into one. A patch with no inputs uses only its length.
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
    if channels == 1 {
        notices.note(format!(
            "the {given} channels of {name} are averaged into the patch's one input channel"
        ));
    } else if given > 1 {
        let message = format!(
            "{name} has {given} channels, but the patch's inputs have {}",
            counted(channels, "channel")
        );
        return Err(Fault::new(message)
            .hint(format!("declare `input name: {given}`, or give a mono file"))
            .into());
    }
    Ok(Box::new(Mapped { stream, channels, chunk: Vec::new() }))
}

/// The average of a stream's channels, on every channel.
struct Mapped {
    stream: BoxedStream,
    channels: usize,
    chunk: Vec<f32>,
}

impl Stream for Mapped {
    fn format(&self) -> Format {
        Format { channels: self.channels, ..self.stream.format() }
    }

    fn expected_frames(&self) -> Option<u64> {
        self.stream.expected_frames()
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        self.chunk.clear();
        let has_more = self.stream.pull(&mut self.chunk)?;
        for frame in self.chunk.chunks_exact(self.stream.format().channels) {
            let average =
                frame.iter().map(|&sample| f64::from(sample)).sum::<f64>() / frame.len() as f64;
            samples.extend(std::iter::repeat_n(average as f32, self.channels));
        }
        Ok(has_more)
    }
}
