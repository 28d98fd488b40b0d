//! Audio files. The contents decide how a file is read, and the extension how it is written.

mod decoded;
mod decoder;
mod pcm;
mod pipe;
mod quantise;
mod reader;
mod riff;
mod wav_header;
mod writer;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use pipe::PIPE;
pub use quantise::SampleFormat;
pub use reader::AudioReader;
use velour_core::data::Response;
pub use writer::AudioWriter;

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
    let mut writer = AudioWriter::create(path, clip.format, None)?;
    writer.write(&clip.samples)?;
    writer.finish(notices).map(drop)
}

/// Whether a file that begins with `bytes` is audio of a known kind.
pub fn has_audio_signature(bytes: &[u8]) -> bool {
    let signatures: [&[u8]; 5] = [b"FORM", b"fLaC", b"OggS", b"caff\0", b"ID3"];
    let is_binary = bytes.iter().take(16).any(|&byte| byte == 0);
    riff::Container::of(bytes).is_some()
        || (is_binary && signatures.iter().any(|signature| bytes.starts_with(signature)))
}

/// By its first bytes, or by its extension for MP3, which need not have a signature.
pub fn is_audio(path: &Path) -> bool {
    let mut start = Vec::new();
    let has_signature = path.is_file()
        && File::open(path).and_then(|file| file.take(16).read_to_end(&mut start)).is_ok()
        && has_audio_signature(&start);
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    has_signature
        || path == Path::new(PIPE)
        || ["wav", "aif", "aiff", "flac", "ogg", "caf", "mp3"].contains(&&*extension)
}
