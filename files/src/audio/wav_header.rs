//! The header of a WAV file, which is RF64 once the file passes 4 GiB.

use super::SampleFormat;
use super::pcm::{B_FORMAT_TAIL, TAG_EXTENSIBLE, TAG_FLOAT, TAG_PCM, USUAL_TAIL};
use super::speaker_layout::Speakers;
use super::tags::FileTags;
use crate::stream::Format;

/// Everything before the samples. Its length does not depend on `frames`, so it can be rewritten
/// when they are known; a pipe leaves them unknown.
pub(super) fn header(
    format: Format,
    samples: SampleFormat,
    tags: &FileTags,
    frames: Option<u64>,
) -> Vec<u8> {
    let frame_bytes = format.channels as u64 * u64::from(samples.bits() / 8);
    let small = |size: Option<u64>| {
        size.and_then(|size| u32::try_from(size).ok()).unwrap_or(u32::MAX).to_le_bytes()
    };

    let mut chunks = chunk(b"fmt ", &format_chunk(format, samples, tags.speakers));
    if samples == SampleFormat::Float32 {
        chunks.extend(chunk(b"fact", &small(frames)));
    }
    for (name, tag) in [
        (b"bext", &tags.bext),
        (b"iXML", &tags.ixml),
        (b"LIST", &info_list(tags)),
        (b"id3 ", &tags.id3),
    ] {
        chunks.extend(tag.iter().flat_map(|contents| chunk(name, contents)));
    }
    let data_size = frames.map(|frames| frames * frame_bytes);
    let file_size =
        data_size.map(|size| 4 + 36 + chunks.len() as u64 + 8 + size.next_multiple_of(2));
    let large_size = file_size.filter(|&size| size >= u32::MAX.into());

    // A JUNK chunk holds the place of the 64-bit sizes, as EBU Tech 3306 advises.
    let (signature, sizes, data_size) = match large_size {
        Some(size) => {
            let sizes = [size, data_size.unwrap_or(0), frames.unwrap_or(0)].map(u64::to_le_bytes);
            (b"RF64", chunk(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat()), None)
        }
        None => (b"RIFF", chunk(b"JUNK", &[0; 28]), data_size),
    };
    [signature, &small(file_size)[..], b"WAVE", &sizes, &chunks, b"data", &small(data_size)]
        .concat()
}

fn info_list(tags: &FileTags) -> Option<Vec<u8>> {
    let chunks = tags
        .text
        .iter()
        .filter_map(|tag| Some(chunk(&tag.info_id()?, &[&tag.value[..], &[0]].concat())));
    let chunks: Vec<u8> = chunks.flatten().collect();
    (!chunks.is_empty()).then(|| [b"INFO", &chunks[..]].concat())
}

fn format_chunk(
    Format { rate_hz, channels }: Format,
    samples: SampleFormat,
    speakers: Option<Speakers>,
) -> Vec<u8> {
    let (channels, bits) = (channels as u16, samples.bits());
    let frame_bytes = channels * (bits / 8);
    let encoding = if samples == SampleFormat::Float32 { TAG_FLOAT } else { TAG_PCM };
    let extensible = |mask: u32, tail: [u8; 14]| {
        let sizes = [22, bits].map(u16::to_le_bytes);
        (
            TAG_EXTENSIBLE,
            [sizes.as_flattened(), &mask.to_le_bytes(), &encoding.to_le_bytes(), &tail].concat(),
        )
    };
    let (tag, extension) = match speakers {
        Some(Speakers::Mask(mask)) => extensible(mask, USUAL_TAIL),
        Some(Speakers::BFormat) => extensible(0, B_FORMAT_TAIL),
        Some(Speakers::Ambix) => extensible(0, USUAL_TAIL),
        None if encoding == TAG_FLOAT => (encoding, vec![0, 0]),
        None if channels <= 2 => (encoding, Vec::new()),
        // No speaker positions are claimed: the channels are the patch's outputs.
        None => extensible(0, USUAL_TAIL),
    };
    let bytes_per_second = rate_hz.saturating_mul(frame_bytes.into());
    let fields: [&[u8]; 7] = [
        &tag.to_le_bytes(),
        &channels.to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &bytes_per_second.to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &bits.to_le_bytes(),
        &extension,
    ];
    fields.concat()
}

fn chunk(name: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    [name, &(contents.len() as u32).to_le_bytes(), contents, &[0][..contents.len() % 2]].concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::decoder::Decoder;
    use crate::audio::riff::Riff;
    use crate::audio::riff_chunks::Container;

    #[test]
    fn a_file_past_four_gibibytes_is_rf64_with_a_header_of_the_same_length() {
        let format = Format { rate_hz: 96_000, channels: 8 };
        let frames = 200_000_000;
        let large = header(format, SampleFormat::Float32, &FileTags::default(), Some(frames));
        assert_eq!(&large[..4], b"RF64");
        assert_eq!(
            large.len(),
            header(format, SampleFormat::Float32, &FileTags::default(), None).len()
        );
        let read =
            Riff::open(Container::LittleEndian, Box::new(std::io::Cursor::new(large))).unwrap();
        assert_eq!((read.format(), read.declared_frames()), (format, Some(frames)));
    }
}
