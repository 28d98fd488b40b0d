//! The files that a command has read, which none of its outputs may replace.
//!
//! They are recorded where they are opened, so a file that an envelope or a reload brings in half
//! way counts too. Only the command line records them: other hosts outlive their jobs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf, absolute};
use std::sync::{Mutex, OnceLock, PoisonError};

use same_file::Handle;
use velour_patchlang::{LiteralSpan, LiteralSpans, Source};

use crate::portable_paths::resolve_spelling;

/// As a path, this stands for standard input or standard output.
pub const PIPE: &str = "-";

static RECORDED: OnceLock<Mutex<BTreeSet<PathBuf>>> = OnceLock::new();

/// From now on, [`record`] has an effect in this process.
pub fn start_recording() {
    RECORDED.get_or_init(Mutex::default);
}

/// The file need not exist.
pub fn record(path: &Path) {
    if let Some(paths) = RECORDED.get() {
        paths.lock().unwrap_or_else(PoisonError::into_inner).insert(path.into());
    }
}

/// The files that a patch names are its inputs even if this run does not get as far as loading them.
/// Its goldens are not, since `test --update` writes them.
pub(crate) fn record_named_in(patch: &Source) {
    if RECORDED.get().is_none() || !patch.text().contains('"') {
        return;
    }
    for LiteralSpan { bytes, text } in LiteralSpans::of(patch).strings {
        let path = resolve_spelling(&patch.folder().join(text)).to_path_buf();
        if path.is_file() && !patch.text()[..bytes.start].trim_end().ends_with("golden") {
            record(&path);
        }
    }
}

/// The recorded input that writing to `output` would replace.
pub(crate) fn replaced_by(output: &Path) -> Option<PathBuf> {
    let paths = RECORDED.get()?.lock().unwrap_or_else(PoisonError::into_inner);
    find(output, paths.iter()).cloned()
}

/// The one of `inputs` that is `output`, under any name.
pub(crate) fn find<'a>(
    output: &Path,
    mut inputs: impl Iterator<Item = &'a PathBuf>,
) -> Option<&'a PathBuf> {
    let pipe = Path::new(PIPE);
    // A stream that is redirected is a file too. Opening a named pipe would wait for its other end.
    let open = |path: &Path, stream: fn() -> std::io::Result<Handle>| {
        let handle = if path == pipe {
            stream()
        } else {
            Handle::from_path(path.is_file().then_some(path)?)
        };
        handle.ok().filter(|handle| handle.as_file().metadata().is_ok_and(|found| found.is_file()))
    };
    match open(output, Handle::stdout) {
        Some(own) => inputs.find(|input| open(input, Handle::stdin).as_ref() == Some(&own)),
        None if output == pipe => None,
        // It would be read from now on, in place of the one that is spelt alike.
        None => {
            let own = absolute(output).ok();
            inputs.find(|input| absolute(input).ok() == own && resolve_spelling(input).is_file())
        }
    }
}
