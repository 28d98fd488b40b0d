//! Audio files. The contents decide how a file is read, and the extension how it is written.

mod aiff_header;
mod byte_order;
mod conversion;
mod decoded;
mod decoder;
mod file_type;
mod ixml;
mod line_ends;
mod pcm;
mod quantise;
mod reader;
mod recognition;
mod riff;
mod riff_chunks;
mod speaker_layout;
mod tags;
mod text_tags;
mod wav_header;
mod writer;

use std::path::Path;

pub use file_type::FileType;
pub use quantise::SampleFormat;
pub use reader::AudioReader;
pub(crate) use recognition::is_listed;
pub use recognition::{has_audio_signature, is_audio, is_meant_as_audio, names_in};
pub use speaker_layout::{BACK_PAIR, LFE, SIDE_PAIR, Speakers};
pub use tags::FileTags;
use velour_core::data::Response;
pub use writer::AudioWriter;

pub use crate::inputs::PIPE;
use crate::stream::{Clip, Stream, deinterleave};
use crate::{Failure, Notices, Result};

/// A whole file, unscaled.
pub fn load(path: &Path, notices: &Notices) -> Result<Response> {
    read_whole(AudioReader::open_file(path, notices)?)
}

pub(crate) fn read_whole(mut reader: AudioReader) -> Result<Response> {
    let (layout, mut chunk) = (reader.format(), Vec::new());
    let mut channels = vec![Vec::new(); layout.channels];
    while reader.pull(&mut chunk)? {
        deinterleave(&chunk, &mut channels);
        chunk.clear();
        Response::check_size(layout.channels, channels[0].len() as f64)
            .map_err(|fault| Failure::reading(reader.name(), fault))?;
    }
    Response::new(layout.rate_hz, channels).map_err(|fault| Failure::reading(reader.name(), fault))
}

/// Writes a whole clip, in the default format for its extension.
pub fn save(path: &Path, clip: &Clip, notices: &Notices) -> Result<()> {
    let mut writer = AudioWriter::create(path, clip.format, None, FileTags::default())?;
    writer.write(&clip.samples)?;
    writer.finish(notices).map(drop)
}

/// A whole clip as the file that [`save`] writes for a .wav.
pub fn wav_bytes(clip: &Clip) -> Vec<u8> {
    let frames = Some(clip.frames() as u64);
    let mut bytes =
        wav_header::header(clip.format, SampleFormat::Float32, &FileTags::default(), frames);
    bytes.extend(clip.samples.iter().flat_map(|sample| sample.to_le_bytes()));
    bytes
}
