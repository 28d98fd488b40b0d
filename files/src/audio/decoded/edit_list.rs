//! Which stretch of an MP4 track is to be played, which symphonia does not read: the edit list of
//! ISO/IEC 14496-12, or else the tag that Apple's encoders write.

use std::io::{self, Read, Seek, SeekFrom};

use super::padding::Trimmer;
use crate::audio::byte_order::big_endian;
use crate::stream::Format;

const LARGEST_INDEX: u64 = 64 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct EditListEntry {
    pub track: u32,
    start_s: f64,
    /// 0 if it is not known. It is rounded to a tick.
    length_s: f64,
    tick_s: f64,
}

impl EditListEntry {
    /// For a track that has so many `frames` in all.
    pub fn trimmer(&self, format: Format, frames: Option<u64>) -> Trimmer {
        let in_frames = |seconds: f64| (seconds * f64::from(format.rate_hz)).round() as u64;
        let (lead, length) = (in_frames(self.start_s), in_frames(self.length_s));
        let rest = frames.map(|frames| frames.saturating_sub(lead));
        if length > 0
            && rest.is_none_or(|rest| length.saturating_add(in_frames(self.tick_s)) < rest)
        {
            Trimmer::edited(format, lead, length)
        } else {
            Trimmer::new(format, lead, rest)
        }
    }
}

/// Leaves `file` at its start.
pub(super) fn read(file: &mut (impl Read + Seek)) -> io::Result<Vec<EditListEntry>> {
    let index = index(file).unwrap_or_default();
    file.rewind()?;
    Ok(children(&index, b"trak").filter_map(|track| edit(&index, track)).collect())
}

/// The contents of the box `moov`.
fn index(file: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
    loop {
        let mut header = [0; 8];
        file.read_exact(&mut header)?;
        let (mut size, mut counted) = (big_endian(&header[..4]), 8);
        if size == 1 {
            let mut large = [0; 8];
            file.read_exact(&mut large)?;
            (size, counted) = (big_endian(&large), 16);
        }
        let contents = size.checked_sub(counted).unwrap_or(LARGEST_INDEX);
        if header.ends_with(b"moov") {
            let mut index = Vec::new();
            return file.take(contents.min(LARGEST_INDEX)).read_to_end(&mut index).map(|_| index);
        }
        file.seek(SeekFrom::Current(contents.min(1 << 60) as i64))?;
    }
}

fn edit(index: &[u8], track: &[u8]) -> Option<EditListEntry> {
    // Each of these headers has two dates, and then the number that is wanted.
    let after_dates = |within: &[u8], name: &[u8; 4]| {
        let header = children(within, name).next()?;
        Some(big_endian(header.get(if *header.first()? == 1 { 20..24 } else { 12..16 })?))
    };
    let tick_s = |scale: u64| (scale > 0).then(|| 1.0 / scale as f64);
    let sample_s = tick_s(after_dates(children(track, b"mdia").next()?, b"mdhd")?)?;
    let (start, length, tick_s) = match only_edit(track) {
        Some((start @ 1.., length)) => (start, length, tick_s(after_dates(index, b"mvhd")?)?),
        listed => match apple_tag(index) {
            Some((start, length)) => (start, length, sample_s),
            None => (0, listed?.1, tick_s(after_dates(index, b"mvhd")?)?),
        },
    };
    Some(EditListEntry {
        track: after_dates(track, b"tkhd")? as u32,
        start_s: start as f64 * sample_s,
        length_s: length as f64 * tick_s,
        tick_s,
    })
}

/// The start and the length of the first stretch. If there are more, all the rest is played.
fn only_edit(track: &[u8]) -> Option<(u64, u64)> {
    let list = children(children(track, b"edts").next()?, b"elst").next()?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let entries = list.get(8..)?.chunks_exact(2 * width + 4);
    // A start of −1 stands for a pause.
    let mut stretches = entries
        .filter(|entry| entry[width] < 0x80)
        .map(|entry| (big_endian(&entry[width..2 * width]), big_endian(&entry[..width])));
    let (start, length) = stretches.next()?;
    Some((start, if stretches.next().is_some() { 0 } else { length }))
}

/// Its text is hexadecimal numbers: 0, the lead, the padding and the length.
fn apple_tag(index: &[u8]) -> Option<(u64, u64)> {
    const NAME: &[u8] = b"iTunSMPB";
    let after = index.windows(NAME.len()).position(|bytes| bytes == NAME)? + NAME.len();
    let text = children(&index[after..], b"data").next()?.get(8..)?;
    let words: Vec<&str> = str::from_utf8(text).ok()?.split_whitespace().collect();
    let word = |place: usize| u64::from_str_radix(words.get(place)?, 16).ok();
    word(1).zip(word(3))
}

/// The contents of each box of this name in `bytes`.
fn children<'a>(mut bytes: &'a [u8], name: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> + use<'a> {
    let name = *name;
    let boxes = std::iter::from_fn(move || {
        let whole;
        (whole, bytes) = bytes.split_at_checked(big_endian(bytes.get(..4)?) as usize)?;
        whole.split_at_checked(8)
    });
    boxes.filter(move |(header, _)| header.ends_with(&name)).map(|(_, contents)| contents)
}
