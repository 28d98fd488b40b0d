//! Tells audio files from others without decoding them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use velour_core::text;

use crate::inputs::PIPE;
use crate::portable_paths::with_slashes;

use super::conversion::ArrayFile;
use super::decoded::Wrapper;
use super::riff_chunks::Container;
use crate::Failure;
use velour_core::Fault;

/// MP3 and bare AAC need not have a signature.
const EXTENSIONS: [&str; 10] =
    ["wav", "aif", "aiff", "flac", "ogg", "caf", "mp3", "m4a", "aac", "opus"];

/// Whether a file that begins with `bytes` is audio of a known kind.
pub fn has_audio_signature(bytes: &[u8]) -> bool {
    let has_zero = bytes.iter().take(16).any(|&byte| byte == 0);
    Container::of(bytes).is_some()
        || (has_zero && (Wrapper::of(bytes) != Wrapper::None || bytes.starts_with(b"ID3")))
}

/// By its first bytes, or by its extension.
pub fn is_audio(path: &Path) -> bool {
    has_audio_signature(&start_of(path)) || path == Path::new(PIPE) || has_audio_extension(path)
}

fn has_audio_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether a folder's listing has the file `name`. macOS leaves a hidden twin beside each.
pub(crate) fn is_listed(name: &str) -> bool {
    !name.starts_with('.') && has_audio_extension(name.as_ref())
}

/// The names of the audio files in `folder`, sorted.
pub fn names_in(folder: &Path) -> Result<Vec<String>, Fault> {
    let entries =
        std::fs::read_dir(folder.join(".")).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let entries = entries.map_err(|error| Failure::reading(folder, error).into_fault())?;
    let files = entries.iter().filter(|entry| entry.path().is_file());
    let names = files.filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<String> = names.filter(|name| is_listed(name)).collect();
    names.sort_unstable();
    Ok(names)
}

/// Where either is taken: whether it is rather audio than a patch or a bundle, which is a zip.
pub fn is_meant_as_audio(path: &Path) -> bool {
    let start = start_of(&with_slashes(path));
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let is_patch = start.starts_with(b"PK") || extension == "vel" || extension == "velpack";
    path == Path::new(PIPE)
        || has_audio_signature(&start)
        || (text::is_binary(&start) && !is_patch)
        || ArrayFile::of(path, &start).is_some()
}

pub(super) fn array_file(path: &Path) -> Option<ArrayFile> {
    let start = start_of(path);
    ArrayFile::of(path, &start).filter(|_| !has_audio_signature(&start))
}

/// Nothing, of a pipe: reading would use it up.
fn start_of(path: &Path) -> Vec<u8> {
    let mut start = Vec::new();
    if path.is_file() {
        _ = File::open(path)
            .and_then(|file| file.take(text::SAMPLE_BYTES as u64).read_to_end(&mut start));
    }
    start
}
