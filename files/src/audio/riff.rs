//! Reads WAV in all of its containers. symphonia has neither RF64 nor Wave64, and stops at 26
//! channels, which shuts out long recordings and higher-order ambisonics.

use std::io::{self, BufRead, Read, Seek};

use super::decoder::Decoder;
use super::pcm::{B_FORMAT_TAIL, Encoding, TAG_EXTENSIBLE};
use super::riff_chunks::{Container, contents};
use super::speaker_layout::Speakers;
use super::tags::FileTags;
use crate::error::{malformed, unsupported};
use crate::stream::{CHUNK_SAMPLES, Format};

/// Writers that cannot seek leave a size just under 2 or 4 GiB.
const UNKNOWN_SIZES: [std::ops::RangeInclusive<u64>; 2] =
    [0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
const LARGEST_DATA_BEFORE_FORMAT: u64 = 256 << 20;

type ByteStream = Box<dyn BufRead + Send>;

pub(super) struct Riff {
    data: io::Take<ByteStream>,
    container: Container,
    format: Format,
    encoding: Encoding,
    data_size: Option<u64>,
    tags: FileTags,
    buffer: Vec<u8>,
}

impl Riff {
    pub fn open(container: Container, mut source: ByteStream) -> io::Result<Self> {
        let (file_size, mut tags) = (container.enter(&mut source)?, FileTags::default());
        let (mut described, mut large_size, mut early_data) = (None, None, None);
        let mut position = 4;
        let data_size = loop {
            let (name, size) = container.chunk_header(&mut source)?;
            position += 8;
            match &name {
                b"data" if described.is_some() => {
                    let is_unfinished = size == 0
                        && (file_size <= position || UNKNOWN_SIZES[1].contains(&file_size));
                    let is_unknown = is_unfinished
                        || size >= 1 << 62
                        || UNKNOWN_SIZES.iter().any(|sizes| sizes.contains(&size));
                    break if is_unknown { large_size } else { Some(size) };
                }
                b"data" if size > LARGEST_DATA_BEFORE_FORMAT => {
                    return Err(malformed("its audio comes before its format chunk"));
                }
                b"data" => early_data = Some(contents(&mut source, size, size)?),
                b"fmt " => {
                    let chunk = contents(&mut source, size, 64)?;
                    let (format, encoding) = describe(container, &chunk)?;
                    tags.speakers = speakers(container, &chunk, format.channels);
                    described = Some((format, encoding));
                }
                b"ds64" => {
                    let sizes = contents(&mut source, size, 16)?;
                    large_size = sizes
                        .get(8..16)
                        .map(|bytes| container.number(bytes))
                        .filter(|size| (1..1 << 62).contains(size));
                }
                _ => container.pass(&mut source, (name, size), &mut tags)?,
            }
            if let Some(data) = early_data.take_if(|_| described.is_some()) {
                let size = data.len() as u64;
                source = Box::new(io::Cursor::new(data));
                break Some(size);
            }
            container.skip_padding(&mut source, size)?;
            position = position.saturating_add(size.saturating_add(size % 2)).min(1 << 62);
        };
        let (format, encoding) = described.ok_or_else(|| malformed("it has no format chunk"))?;
        let data = source.take(data_size.unwrap_or(u64::MAX));
        Ok(Self { data, container, format, encoding, data_size, tags, buffer: Vec::new() })
    }

    /// Looks for tags after the audio too, in the same file from its start.
    pub fn read_last_tags(&mut self, mut file: impl BufRead + Seek) {
        if let Some(size) = self.data_size {
            // The file's end is an error to it, and damage there costs no audio.
            _ = self.container.read_to_the_end(&mut file, size, &mut self.tags);
        }
    }
}

impl Decoder for Riff {
    fn format(&self) -> Format {
        self.format
    }

    fn declared_frames(&self) -> Option<u64> {
        self.data_size.map(|size| size / (self.format.channels * self.encoding.bytes()) as u64)
    }

    fn tags(&self) -> FileTags {
        self.tags.clone()
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> io::Result<bool> {
        let frame_bytes = self.format.channels * self.encoding.bytes();
        self.buffer.clear();
        let wanted = CHUNK_SAMPLES.div_ceil(self.format.channels) * frame_bytes;
        let read = (&mut self.data).take(wanted as u64).read_to_end(&mut self.buffer)?;
        let frames = &mut self.buffer[..read - read % frame_bytes];
        if self.container == Container::BigEndian {
            frames.chunks_exact_mut(self.encoding.bytes()).for_each(<[u8]>::reverse);
        }
        self.encoding.decode(frames, samples);
        Ok(!frames.is_empty())
    }
}

fn describe(container: Container, chunk: &[u8]) -> io::Result<(Format, Encoding)> {
    let field = |start: usize, bytes: usize| {
        chunk
            .get(start..start + bytes)
            .map(|bytes| container.number(bytes))
            .ok_or_else(|| malformed("its format chunk is too short"))
    };
    let (channels, frame_bytes) = (field(2, 2)? as usize, field(12, 2)? as usize);
    let tag = match field(0, 2)? as u16 {
        // The real tag is the first field of the subformat's GUID.
        TAG_EXTENSIBLE => field(24, 4)? as u16,
        tag => tag,
    };
    if channels == 0 {
        return Err(malformed("its header gives no channels"));
    }
    // The frame's size tells the container, as 24 bits can lie in 4 bytes; but it can be left wrong.
    let least_bytes = (field(14, 2)? as usize).div_ceil(8);
    let bytes = if frame_bytes.is_multiple_of(channels) {
        least_bytes.max(frame_bytes / channels)
    } else {
        least_bytes
    };
    let encoding = Encoding::from_tag(tag, bytes).ok_or_else(|| {
        unsupported(format!("its WAV encoding ({tag:#06x}, {bytes} bytes) is not supported"))
    })?;
    Ok((Format { rate_hz: field(4, 4)? as u32, channels }, encoding))
}

fn speakers(container: Container, chunk: &[u8], channels: usize) -> Option<Speakers> {
    if container.number(chunk.get(..2)?) != u64::from(TAG_EXTENSIBLE) {
        None
    } else if chunk.get(26..40) == Some(&B_FORMAT_TAIL) {
        Some(Speakers::BFormat)
    } else {
        Speakers::from_mask(container.number(chunk.get(20..24)?) as u32, channels)
    }
}
