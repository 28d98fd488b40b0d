//! Packs a patch with all that it and its tests read, and unpacks it.

use std::path::{Path, PathBuf};

use velour_core::call::Value;
use velour_files::bundle::{Bundle, is_bundle};
use velour_files::packing::{BundleSnapshot, extract};
use velour_files::{Failure, Notices, Result, inputs};
use velour_patchlang::{CompiledPatch, ParamId, outline_tests};

use crate::compiler::{CachingCompiler, DEFAULT_RATE_HZ};
use crate::{choices, presets};

pub struct Packed {
    pub bundle: Bundle,
    pub patch: CompiledPatch,
}

/// The patch at `path` with the compiler's settings. It must compile at `rate_hz`, with each choice and preset too.
pub fn pack(mut compiler: CachingCompiler, path: &Path, rate_hz: u32) -> Result<Packed> {
    let (patch, warnings) = compiler.compile_runnable(path, rate_hz)?;
    compiler.notices.diagnose(&warnings);
    let warnings = choices::try_all(&mut compiler, &patch, rate_hz)?;
    compiler.notices.diagnose(&warnings);
    presets::flatten(&mut compiler, &patch.params)?;
    presets::try_all(&mut compiler, &patch, rate_hz)?;
    compiler.read_files_of_tests(patch.test_count);
    let (sources, settings) = (compiler.sources(), compiler.all_settings());
    let mut tests = outline_tests(sources.main()?.clone()).into_iter().flatten();
    let goldens = tests.any(|test| test.has_golden).then(|| sources.default_goldens());
    let snapshot = BundleSnapshot::new(sources, &settings, goldens.unwrap_or_default())?;
    snapshot.edits.iter().for_each(|edit| compiler.notices.note(edit.clone()));
    let bundle = snapshot.bundle(settings, &patch.params);
    verify(&bundle, &compiler, rate_hz, &[])?;
    snapshot.originals.iter().for_each(|path| inputs::record(path));
    Ok(Packed { bundle, patch })
}

/// Checks that a bundle opens with nothing beside it but `moved`. The designs of `original` save time.
pub fn verify(
    bundle: &Bundle,
    original: &CachingCompiler,
    rate_hz: u32,
    moved: &[(ParamId, Value)],
) -> Result<()> {
    let mut alone = CachingCompiler::new(Notices::ignored());
    alone.moved = moved.into();
    alone.memo = original.memo.clone();
    alone.compile_bundle(bundle.clone(), rate_hz).map(drop)
}

/// As [`extract`], for the bundle at `path`.
pub fn unpack(path: &Path, folder: &Path, notices: &Notices) -> Result<Vec<PathBuf>> {
    if path.is_file() && !is_bundle(path) {
        return Err(Failure::reading(path, "it is no bundle"));
    }
    // Compiling finds the files that the patch uses. One with a mistake is unpacked to be corrected.
    let mut compiler = CachingCompiler::new(Notices::ignored());
    let compiled = compiler.compile_file(path, DEFAULT_RATE_HZ);
    extract(compiler.sources(), compiled.err(), folder, notices)
}

/// The same, for a bundle that is in no file.
pub fn unpack_bundle(bundle: Bundle, folder: &Path, notices: &Notices) -> Result<Vec<PathBuf>> {
    let mut compiler = CachingCompiler::new(Notices::ignored());
    let compiled = compiler.compile_bundle(bundle, DEFAULT_RATE_HZ);
    extract(compiler.sources(), compiled.err(), folder, notices)
}
