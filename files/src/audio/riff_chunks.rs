//! The chunks that a WAV file is made of.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::byte_order::{big_endian, little_endian};
use super::tags::FileTags;
use super::text_tags::TextTag;

const LARGEST_TAG: u64 = 16 << 20;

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

    pub fn number(self, bytes: &[u8]) -> u64 {
        if self == Self::BigEndian { big_endian(bytes) } else { little_endian(bytes) }
    }

    /// A chunk's name, and the size of its contents.
    pub fn chunk_header(self, source: &mut impl BufRead) -> io::Result<([u8; 4], u64)> {
        let (name_bytes, size_bytes, counted) =
            if self == Self::Wave64 { (16, 8, 24) } else { (4, 4, 0) };
        let mut header = [0; 24];
        source.read_exact(&mut header[..name_bytes + size_bytes])?;
        let [a, b, c, d, ..] = header;
        Ok(([a, b, c, d], self.number(&header[name_bytes..][..size_bytes]).saturating_sub(counted)))
    }

    /// Passes the file's own header, and gives its size.
    pub fn enter(self, source: &mut impl BufRead) -> io::Result<u64> {
        let (_, file_size) = self.chunk_header(source)?;
        skip(source, if self == Self::Wave64 { 16 } else { 4 }).map(|()| file_size)
    }

    /// Passes a chunk that is neither format nor audio, and adds it to `tags` if it is one.
    pub fn pass(
        self,
        source: &mut impl BufRead,
        (name, size): ([u8; 4], u64),
        tags: &mut FileTags,
    ) -> io::Result<()> {
        let other = match &name {
            b"bext" | b"iXML" | b"id3 " | b"ID3 " | b"LIST"
                if size <= LARGEST_TAG && self != Self::BigEndian =>
            {
                let whole =
                    Some(contents(source, size, size)?).filter(|tag| tag.len() as u64 == size);
                match &name {
                    b"bext" => tags.bext = whole,
                    b"iXML" => tags.ixml = whole,
                    b"LIST" => {
                        if let Some(list) =
                            whole.as_ref().and_then(|list| list.strip_prefix(b"INFO"))
                        {
                            tags.text = TextTag::from_info(list);
                        }
                    }
                    _ => tags.id3 = whole,
                }
                return Ok(());
            }
            b"bext" => Some("timecode"),
            b"iXML" => Some("iXML"),
            // With no markers it holds only their count.
            b"cue " if size > 4 => Some("markers"),
            b"smpl" if size > 36 => Some("loops"),
            b"axml" => Some("ADM metadata"),
            _ => None,
        };
        tags.others.extend(other.filter(|other| !tags.others.contains(other)));
        skip(source, size)
    }

    /// Adds the tags that come after `data_size` bytes of audio.
    pub fn read_to_the_end(
        self,
        source: &mut (impl BufRead + Seek),
        data_size: u64,
        tags: &mut FileTags,
    ) -> io::Result<()> {
        self.enter(source)?;
        loop {
            let size = match self.chunk_header(source)? {
                (name, _) if &name == b"data" => {
                    source.seek(SeekFrom::Current(data_size as i64)).map(|_| data_size)?
                }
                (name, _) if !name.iter().all(|byte| (b' '..=b'~').contains(byte)) => return Ok(()),
                chunk => self.pass(source, chunk, tags).map(|()| chunk.1)?,
            };
            self.skip_padding(source, size)?;
        }
    }

    pub fn skip_padding(self, source: &mut impl BufRead, size: u64) -> io::Result<()> {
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

/// Up to `most` bytes of a chunk; the rest is skipped.
pub(super) fn contents(source: &mut impl BufRead, size: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(size.min(most)).read_to_end(&mut bytes)?;
    skip(source, size.saturating_sub(most)).map(|()| bytes)
}

pub(super) fn skip(source: &mut impl BufRead, bytes: u64) -> io::Result<()> {
    io::copy(&mut source.take(bytes), &mut io::sink()).map(drop)
}
