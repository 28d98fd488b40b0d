//! The file that the adapter's patch came from, and whether it matches what is playing.

use std::fs;
use std::path::{Path, PathBuf};

use velour_core::data::fingerprint;
use velour_files::Notices;
use velour_files::bundle::is_bundle;
use velour_files::disk::read_bytes;
use velour_files::packing::BundleSnapshot;
use velour_runtime::compiler::CachingCompiler;
use velour_runtime::instance::LivePatch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncStatus {
    /// The file plays, or the last version of it that compiled.
    Playing,
    /// The file has not compiled yet, so an earlier patch plays.
    Awaited,
    /// A stored copy plays, and the file is the same.
    Same,
    /// A stored copy plays, and the file or one that it reads has changed since.
    Changed,
    /// A stored copy plays, and the file is gone.
    Missing,
    /// An edit from the window plays, and the file has the text that it began with.
    Edited,
    /// An edit from the window plays, and the file has been edited too.
    Conflict,
}

pub(super) struct SourceFile {
    pub path: PathBuf,
    pub status: SyncStatus,
    /// What it holds, unless it is missing or a bundle.
    pub text: Option<String>,
    /// The file and those that it reads.
    pub files: Vec<PathBuf>,
    /// Of what they held when they were compared with the stored copy.
    compared: Option<u64>,
}

impl SourceFile {
    /// `live` has just opened the file, or tried to.
    pub fn tried(path: PathBuf, status: SyncStatus, live: &LivePatch) -> Self {
        Self {
            text: read_text(&path),
            path,
            status,
            files: live.attempted().paths().to_vec(),
            compared: None,
        }
    }

    /// `live` plays `stored`.
    pub fn compared(path: PathBuf, stored: &BundleSnapshot, live: &LivePatch) -> Self {
        if !fs::metadata(&path).is_ok_and(|metadata| metadata.is_file()) {
            return Self {
                files: vec![path.clone()],
                path,
                status: SyncStatus::Missing,
                text: None,
                compared: None,
            };
        }
        let mut compiler = CachingCompiler::new(Notices::ignored());
        compiler.memo = live.compiler().memo.clone();
        compiler.moved.clone_from(&live.compiler().moved);
        compiler.settings = live.compiler().settings_beside(&path);
        let is_same = compiler.compile_file(&path, live.patch().rate_hz).is_ok()
            && compiler.snapshot().is_ok_and(|found| {
                found.files.iter().all(|(name, file)| stored.files.get(name) == Some(file))
            });
        let files = compiler.sources().stamps().paths().to_vec();
        let status = if is_same { SyncStatus::Same } else { SyncStatus::Changed };
        Self { text: read_text(&path), path, status, compared: Some(contents(&files)), files }
    }

    /// `live` plays an edit, which began with the file's text `base` or else with a stored copy.
    pub fn edited(path: PathBuf, base: Option<&str>, live: &LivePatch) -> Self {
        let text = read_text(&path);
        let status = match base {
            _ if !path.is_file() => SyncStatus::Missing,
            None => SyncStatus::Changed,
            Some(_) if base == text.as_deref() => SyncStatus::Edited,
            Some(_) => SyncStatus::Conflict,
        };
        let files = [&path].into_iter().chain(live.dependencies().paths()).cloned().collect();
        Self { path, status, text, files, compared: None }
    }

    /// Whether the files hold what they did when they were compared, as after a mere touch.
    pub fn is_as_compared(&self) -> bool {
        self.compared.is_some_and(|compared| compared == contents(&self.files))
    }
}

fn read_text(path: &Path) -> Option<String> {
    (path.is_file() && !is_bundle(path)).then_some(())?;
    let source = CachingCompiler::new(Notices::ignored()).read_patch(path).ok()?;
    Some(source.text().into())
}

fn contents(files: &[PathBuf]) -> u64 {
    let of_file = |path: &PathBuf| {
        path.is_file().then(|| read_bytes(path).ok().map(|file| file.fingerprint()))
    };
    fingerprint(&files.iter().map(of_file).collect::<Vec<_>>())
}
