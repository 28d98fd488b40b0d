//! AIFF and CAF that were written to a pipe or cut short, read as if their headers had the true sizes.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

use crate::audio::byte_order::big_endian;
use crate::error::unsupported;

/// SoX gives an AIFF of unknown length about this size.
const UNKNOWN_SIZE: u64 = 0x7f00_0000;

pub(super) struct RepairedStream {
    file: Box<dyn MediaSource>,
    length: u64,
    /// Bytes that stand in for the file's, each with its place.
    patches: Vec<(u64, u8)>,
    pub is_cut_short: bool,
}

pub(super) fn aiff(file: Box<dyn MediaSource>) -> io::Result<RepairedStream> {
    let mut mended = RepairedStream::new(file);
    if let Some((start, size)) = mended.find(b"SSND", 12, 4, 2)?
        && (size == 0 || size > mended.length - start)
    {
        if mended.length > u32::MAX.into() {
            return Err(unsupported("it is an AIFF of over 4 GiB"));
        }
        mended.is_cut_short = (1..UNKNOWN_SIZE).contains(&size);
        mended.size_to_the_end(8, 4);
        mended.size_to_the_end(start, 4);
    }
    Ok(mended)
}

pub(super) fn caf(file: Box<dyn MediaSource>) -> io::Result<RepairedStream> {
    let mut mended = RepairedStream::new(file);
    if let Some((start, size)) = mended.find(b"data", 8, 8, 1)?
        && size > mended.length - start
    {
        mended.is_cut_short = size != u64::MAX;
        mended.size_to_the_end(start, 8);
    }
    Ok(mended)
}

impl RepairedStream {
    fn new(file: Box<dyn MediaSource>) -> Self {
        let length = file.byte_len().unwrap_or(0);
        Self { file, length, patches: Vec::new(), is_cut_short: false }
    }

    /// Where a chunk's contents start, and their size. Chunks begin at `place`, have sizes of so many
    /// bytes, and are padded to a `multiple`.
    fn find(
        &mut self,
        name: &[u8; 4],
        mut place: u64,
        size_bytes: usize,
        multiple: u64,
    ) -> io::Result<Option<(u64, u64)>> {
        let (mut header, mut found) = (vec![0; 4 + size_bytes], None);
        while found.is_none() && place + header.len() as u64 <= self.length {
            self.file.seek(SeekFrom::Start(place))?;
            self.file.read_exact(&mut header)?;
            let size = big_endian(&header[4..]);
            place += header.len() as u64;
            found = header.starts_with(name).then_some((place, size));
            place += size.min(self.length).next_multiple_of(multiple);
        }
        self.file.rewind().map(|()| found)
    }

    /// Makes the size just before `start` reach to the end of the file.
    fn size_to_the_end(&mut self, start: u64, size_bytes: usize) {
        let bytes = (self.length - start).to_le_bytes().into_iter().take(size_bytes);
        self.patches.extend((0..start).rev().zip(bytes));
    }
}

impl Read for RepairedStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.file.stream_position()?, self.file.read(buffer)?);
        for &(place, byte) in &self.patches {
            if (start..start + count as u64).contains(&place) {
                buffer[(place - start) as usize] = byte;
            }
        }
        Ok(count)
    }
}

impl Seek for RepairedStream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl MediaSource for RepairedStream {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
