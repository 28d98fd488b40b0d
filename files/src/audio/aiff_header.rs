//! The header of an AIFF file, which is AIFF-C if the samples are floats.

use id3::frame::{Comment, ExtendedText};
use id3::{Frame, TagLike, Version};

use super::quantise::SampleFormat;
use super::speaker_layout::Speakers;
use super::tags::FileTags;
use crate::stream::Format;

/// Sizes are signed 32-bit numbers. This leaves room for the header.
pub(super) const MAX_DATA_BYTES: u64 = 0x7c00_0000;
const AIFC_VERSION: u32 = 0xa280_5140;
/// Core Audio's `kAudioChannelLayoutTag_UseChannelBitmap`, whose bits are those of WAV.
const LAYOUT_BY_MASK: u32 = 1 << 16;

/// The name of a Vorbis comment, and the chunk that means the same.
const TEXT_CHUNKS: [(&str, &[u8; 4]); 4] =
    [("TITLE", b"NAME"), ("ARTIST", b"AUTH"), ("COPYRIGHT", b"(c) "), ("COMMENT", b"ANNO")];
/// The same for ID3 frames.
const TEXT_FRAMES: [(&str, &str); 10] = [
    ("TITLE", "TIT2"),
    ("ARTIST", "TPE1"),
    ("ALBUMARTIST", "TPE2"),
    ("COPYRIGHT", "TCOP"),
    ("ALBUM", "TALB"),
    ("DATE", "TDRC"),
    ("GENRE", "TCON"),
    ("TRACKNUMBER", "TRCK"),
    ("COMPOSER", "TCOM"),
    ("ISRC", "TSRC"),
];

/// Everything before the samples. Its length does not depend on `frames`, so it can be rewritten
/// when they are known; a pipe claims the most that there can be.
pub(super) fn header(
    format: Format,
    samples: SampleFormat,
    tags: &FileTags,
    frames: Option<u64>,
) -> Vec<u8> {
    let frame_bytes = format.channels as u64 * u64::from(samples.bits() / 8);
    let frames = frames.unwrap_or(MAX_DATA_BYTES / frame_bytes);
    let fields: [&[u8]; 4] = [
        &(format.channels as u16).to_be_bytes(),
        &(frames as u32).to_be_bytes(),
        &samples.bits().to_be_bytes(),
        &extended_float(format.rate_hz),
    ];
    let mut chunks = match samples {
        SampleFormat::Float32 => {
            let common = [&fields.concat()[..], b"fl32\x0532bit"].concat();
            [&b"AIFC"[..], &chunk(b"FVER", &AIFC_VERSION.to_be_bytes()), &chunk(b"COMM", &common)]
                .concat()
        }
        _ => [&b"AIFF"[..], &chunk(b"COMM", &fields.concat())].concat(),
    };
    if let Some(Speakers::Mask(mask)) = tags.speakers {
        let layout = [LAYOUT_BY_MASK, mask, 0].map(u32::to_be_bytes);
        chunks.extend(chunk(b"CHAN", layout.as_flattened()));
    }
    for (name, id) in TEXT_CHUNKS {
        let tag = tags.text.iter().find(|tag| tag.name == name);
        chunks.extend(tag.iter().flat_map(|tag| chunk(id, tag.text().as_bytes())));
    }
    if let Some(mut tag) = id3_tag(tags) {
        // SoX misses the pad byte after an odd chunk that it does not know.
        tag.resize(tag.len().next_multiple_of(2), 0);
        chunks.extend(chunk(b"ID3 ", &tag));
    }

    // The sound chunk begins with an offset and a block size, both zero.
    let sound_size = 8 + frames * frame_bytes;
    let file_size = chunks.len() as u64 + 8 + sound_size.next_multiple_of(2);
    let [file_size, sound_size] = [file_size, sound_size].map(|size| (size as u32).to_be_bytes());
    [b"FORM", &file_size[..], &chunks, b"SSND", &sound_size, &[0; 8]].concat()
}

/// The input's own, or else one with its text tags.
fn id3_tag(tags: &FileTags) -> Option<Vec<u8>> {
    if tags.id3.is_some() || tags.text.is_empty() {
        return tags.id3.clone();
    }
    let (mut id3, mut bytes) = (id3::Tag::new(), Vec::new());
    for tag in &tags.text {
        let text = tag.text();
        id3.add_frame(match TEXT_FRAMES.iter().find(|frame| frame.0 == tag.name) {
            Some((_, id)) => Frame::text(id, text),
            None if tag.name == "COMMENT" => {
                Comment { lang: "und".into(), description: String::new(), text }.into()
            }
            None => ExtendedText { description: tag.name.clone(), value: text }.into(),
        });
    }
    id3.write_to(&mut bytes, Version::Id3v24).ok().map(|()| bytes)
}

/// In the 80 bits of IEEE 754's extended precision, whose leading one is stored.
fn extended_float(whole: u32) -> Vec<u8> {
    let exponent = whole.ilog2();
    let mantissa = u64::from(whole) << (63 - exponent);
    [&(16_383 + exponent as u16).to_be_bytes()[..], &mantissa.to_be_bytes()].concat()
}

fn chunk(name: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    [name, &(contents.len() as u32).to_be_bytes(), contents, &[0][..contents.len() % 2]].concat()
}
