//! `velour fmt`: formats patches.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::{Fault, text};
use velour_files::audio::PIPE;
use velour_files::bundle::is_bundle;
use velour_files::disk::read_bytes;
use velour_files::search::patches_in;
use velour_files::{Failure, Result, staged};
use velour_patchlang::{MAX_SOURCE_BYTES, Source, format};

use super::Outcome;
use crate::terminal;

#[derive(Args)]
pub struct FormatPatches {
    /// Patches, or folders of them; `-` is a pipe
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Change nothing: list the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
}

impl FormatPatches {
    pub fn run(self) -> Result<Outcome> {
        terminal::discard_outputs_on_interrupt();
        let (pipes, paths): (Vec<PathBuf>, Vec<PathBuf>) =
            self.paths.iter().cloned().partition(|path| path == Path::new(PIPE));
        let files = patches_in(&paths)?;
        if files.is_empty() && pipes.is_empty() {
            terminal::notices().warn("there are no .vel files there".into());
        }
        let mut outcome = Outcome::Success;
        let piped = pipes.first().map(|_| self.pipe());
        for result in piped.into_iter().chain(files.iter().map(|path| self.file(path))) {
            if !matches!(result.inspect_err(terminal::show_error), Ok(Outcome::Success)) {
                outcome = Outcome::Failure;
            }
        }
        Ok(outcome)
    }

    fn file(&self, path: &Path) -> Result<Outcome> {
        if is_bundle(path) {
            let fault =
                Fault::new(format!("{} is a bundle, and has no text to format", path.display()));
            return Err(fault.hint("`velour unpack` writes out its patch").into());
        }
        let before = read_bytes(path)?;
        match formatted(path, before.bytes())? {
            same if same == before.bytes() => Ok(Outcome::Success),
            _ if self.check => {
                terminal::print(&path.display().to_string()).and(Ok(Outcome::Failure))
            }
            after => staged::rewrite(path, &after).and(Ok(Outcome::Success)),
        }
    }

    /// Text that does not parse goes through as it is, so an editor that filters with it loses nothing.
    fn pipe(&self) -> Result<Outcome> {
        let (name, mut before) = (Path::new("standard input"), Vec::new());
        io::stdin().read_to_end(&mut before).map_err(|error| Failure::reading(name, error))?;
        let after = formatted(name, &before);
        if self.check {
            let is_same = after? == before;
            return if is_same {
                Ok(Outcome::Success)
            } else {
                terminal::print(PIPE).and(Ok(Outcome::Failure))
            };
        }
        match io::stdout().write_all(after.as_ref().unwrap_or(&before)) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Failure::writing(Path::new("standard output"), error))
            }
            _ => after.and(Ok(Outcome::Success)),
        }
    }
}

/// In the encoding and with the line ends that the file has.
fn formatted(path: &Path, bytes: &[u8]) -> Result<Vec<u8>> {
    if text::is_binary(bytes) {
        return Err(Failure::reading(path, "it is a binary file, and no text"));
    }
    if bytes.len() > MAX_SOURCE_BYTES {
        let most = format!("a patch file has at most {} MiB", MAX_SOURCE_BYTES >> 20);
        return Err(Failure::reading(path, most));
    }
    let text = format(&Source::decode(path, bytes)).map_err(Failure::Patch)?;
    text::encode_like(bytes, &text).ok_or_else(|| {
        Failure::reading(path, "it has bytes that are no text in its encoding, which would be lost")
    })
}
