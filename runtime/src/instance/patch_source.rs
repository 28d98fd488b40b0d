//! Where a patch comes from.

use std::path::{Path, PathBuf};

use velour_files::Result;
use velour_files::bundle::Bundle;
use velour_patchlang::{CompiledPatch, Diagnostic, Source};

use crate::compiler::CachingCompiler;

/// Where a patch's own text is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PatchSource {
    /// A patch file or a bundle.
    File(PathBuf),
    Text(Source),
    /// A bundle that is in no file.
    Bundle(Bundle),
}

impl PatchSource {
    /// Text whose paths are relative to the working folder.
    pub fn text(text: &str) -> Self {
        Self::Text(Source::new(Path::new("patch"), text))
    }

    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Text(source) => source.name().into(),
            Self::Bundle(bundle) => bundle.patch.clone(),
        }
    }

    pub fn compile(
        &self,
        compiler: &mut CachingCompiler,
        rate_hz: u32,
    ) -> Result<(CompiledPatch, Vec<Diagnostic>)> {
        match self {
            Self::File(path) => compiler.compile_file(path, rate_hz),
            Self::Text(source) => compiler.compile(source.clone(), rate_hz),
            Self::Bundle(bundle) => compiler.compile_bundle(bundle.clone(), rate_hz),
        }
    }
}
