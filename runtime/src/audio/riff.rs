//! Reads WAV in all of its containers. symphonia has neither RF64 nor Wave64, and stops at 26
//! channels, which shuts out long recordings and higher-order ambisonics.

use std::io::{self, BufRead, Read};

use super::decoder::Decoder;
use super::pcm::{Encoding, TAG_EXTENSIBLE};
use crate::error::malformed;
use crate::stream::{CHUNK_SAMPLES, Format};

/// Writers that cannot seek leave a size just under 2 or 4 GiB.
const UNKNOWN_SIZES: [std::ops::RangeInclusive<u64>; 2] =
    [0x7fff_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
const LARGEST_DATA_BEFORE_FORMAT: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    /// RIFF, and RF64 with its 64-bit sizes.
    LittleEndian,
    /// RIFX.
    BigEndian,
    /// Sony's Wave64: 16-byte names, 64-bit sizes that count the header, and 8-byte alignment.
    Wave64,
}

impl Container {
    pub fn of(start: &[u8]) -> Option<Self> {
        match (start.get(..4)?, start.get(8..12)?) {
            (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => Some(Self::LittleEndian),
            (b"RIFX", b"WAVE") => Some(Self::BigEndian),
            (b"riff", [0xa5, 0xd6, 0x28, 0xdb]) => Some(Self::Wave64),
            _ => None,
        }
    }

    fn number(self, bytes: &[u8]) -> u64 {
        let shift_in = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self == Self::BigEndian {
            bytes.iter().fold(0, shift_in)
        } else {
            bytes.iter().rev().fold(0, shift_in)
        }
    }

    /// A chunk's name, and the size of its contents.
    fn chunk_header(self, source: &mut ByteStream) -> io::Result<([u8; 4], u64)> {
        let (name_bytes, size_bytes, counted) =
            if self == Self::Wave64 { (16, 8, 24) } else { (4, 4, 0) };
        let mut header = [0; 24];
        source.read_exact(&mut header[..name_bytes + size_bytes])?;
        let [a, b, c, d, ..] = header;
        Ok(([a, b, c, d], self.number(&header[name_bytes..][..size_bytes]).saturating_sub(counted)))
    }

    fn skip_padding(self, source: &mut ByteStream, size: u64) -> io::Result<()> {
        if self == Self::Wave64 {
            return skip(source, size.wrapping_neg() % 8);
        }
        // Some writers leave out the pad byte of an odd chunk; the next name then follows at once.
        if size % 2 == 1
            && source.fill_buf()?.first().is_some_and(|byte| !byte.is_ascii_alphabetic())
        {
            source.consume(1);
        }
        Ok(())
    }
}

type ByteStream = Box<dyn BufRead + Send>;

pub(super) struct Riff {
    data: io::Take<ByteStream>,
    container: Container,
    format: Format,
    encoding: Encoding,
    declared_frames: Option<u64>,
    buffer: Vec<u8>,
}

impl Riff {
    pub fn open(container: Container, mut source: ByteStream) -> io::Result<Self> {
        let (_, file_size) = container.chunk_header(&mut source)?;
        skip(&mut source, if container == Container::Wave64 { 16 } else { 4 })?;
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
                    described = Some(describe(container, &contents(&mut source, size, 64)?)?)
                }
                b"ds64" => {
                    let sizes = contents(&mut source, size, 16)?;
                    large_size = sizes
                        .get(8..16)
                        .map(|bytes| container.number(bytes))
                        .filter(|size| (1..1 << 62).contains(size));
                }
                _ => skip(&mut source, size)?,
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
        let declared_frames =
            data_size.map(|size| size / (format.channels * encoding.bytes()) as u64);
        let data = source.take(data_size.unwrap_or(u64::MAX));
        Ok(Self { data, container, format, encoding, declared_frames, buffer: Vec::new() })
    }
}

impl Decoder for Riff {
    fn format(&self) -> Format {
        self.format
    }

    fn declared_frames(&self) -> Option<u64> {
        self.declared_frames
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
        io::Error::new(
            io::ErrorKind::Unsupported,
            format!("its WAV encoding ({tag:#06x}, {bytes} bytes) is not supported"),
        )
    })?;
    Ok((Format { rate_hz: field(4, 4)? as u32, channels }, encoding))
}

/// Up to `most` bytes of a chunk; the rest is skipped.
fn contents(source: &mut ByteStream, size: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(size.min(most)).read_to_end(&mut bytes)?;
    skip(source, size.saturating_sub(most)).map(|()| bytes)
}

fn skip(source: &mut ByteStream, bytes: u64) -> io::Result<()> {
    io::copy(&mut source.take(bytes), &mut io::sink()).map(drop)
}
