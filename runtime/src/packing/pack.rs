//! A patch with all that it and its tests read, as a bundle.

use std::fs;
use std::path::{Path, PathBuf};

use velour_patchlang::{CompiledPatch, Source, outline_tests};

use super::snapshot::{BundleSnapshot, verify};
use crate::bundle::Bundle;
use crate::compiler::{CachingCompiler, DEFAULT_RATE_HZ};
use crate::error::Result;
use crate::files::{FileCache, golden_folder};
use crate::{choices, inputs};

pub struct Packed {
    pub bundle: Bundle,
    pub patch: CompiledPatch,
}

/// The patch at `path` with the compiler's settings. It must compile at `rate_hz`, with each choice too.
pub fn pack(mut compiler: CachingCompiler, path: &Path, rate_hz: u32) -> Result<Packed> {
    let (patch, warnings) = compiler.compile_runnable(path, rate_hz)?;
    compiler.notices().diagnose(&warnings);
    let warnings = choices::try_all(&mut compiler, &patch, rate_hz)?;
    compiler.notices().diagnose(&warnings);
    let (settings, main) = (compiler.settings.clone(), compiler.main_source()?.clone());
    read_what_tests_read(&mut compiler, &patch);
    (compiler.settings, compiler.test) = (settings, None);
    compiler.files.allow(&compiler.settings);
    let snapshot = BundleSnapshot::with(&compiler, goldens(&compiler.files, &main))?;
    snapshot.edits.iter().for_each(|edit| compiler.notices().note(edit.clone()));
    let bundle = snapshot.bundle(&compiler, &patch);
    verify(&bundle, &compiler, rate_hz, &[])?;
    snapshot.originals.iter().for_each(|path| inputs::record(path));
    Ok(Packed { bundle, patch })
}

/// A test that does not compile is packed as it is.
fn read_what_tests_read(compiler: &mut CachingCompiler, patch: &CompiledPatch) {
    compiler.keep_text();
    compiler.settings.clear();
    for test in 0..patch.test_count {
        compiler.test = Some(test);
        _ = compiler.recompile(DEFAULT_RATE_HZ);
    }
}

/// Those that tests find by their names, and not by a path.
fn goldens(files: &FileCache, main: &Source) -> Vec<PathBuf> {
    if !outline_tests(main.clone()).into_iter().flatten().any(|test| test.has_golden) {
        return Vec::new();
    }
    let folder = golden_folder(Path::new(main.name()));
    let mut paths: Vec<PathBuf> = match &files.texts.bundle {
        Some(mounted) => mounted.bundle.files.keys().map(|name| mounted.root.join(name)).collect(),
        None => {
            let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
            entries.map(|entry| entry.path()).filter(|path| path.is_file()).collect()
        }
    };
    paths.retain(|path| {
        path.parent() == Some(&folder) && path.extension().is_some_and(|wav| wav == "wav")
    });
    paths
}
