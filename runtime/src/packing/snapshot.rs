//! Gathers a compiled patch's files, and points its paths at their places in the bundle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::FileBytes;
use velour_patchlang::{
    CompiledParam, CompiledPatch, LiteralSpan, LiteralSpans, ParamId, Setting, SettingValue,
    Source, literal, quoted, replaced,
};

use super::layout::FileLayout;
use crate::audio::{is_audio, wav_bytes};
use crate::bundle::{self, Bundle, names};
use crate::compiler::CachingCompiler;
use crate::error::{Failure, Result};
use crate::files::{FileCache, FileLocation};
use crate::notices::Notices;
use crate::stream::Clip;

/// A string that names such a file or a recording is taken for a path, even if nothing reads it yet:
/// another value of a param may.
const DATA_EXTENSIONS: [&str; 3] = ["csv", "tsv", "sofa"];

/// A bundle that lacks only its params, which may go on changing.
pub(crate) struct BundleSnapshot {
    patch: String,
    pub files: BTreeMap<String, FileBytes>,
    layout: FileLayout,
    /// The files on disk that went into it.
    pub originals: Vec<PathBuf>,
    /// A line for each string that was rewritten.
    pub edits: Vec<String>,
}

impl BundleSnapshot {
    /// Of what `compiler` has just compiled.
    pub fn of(compiler: &CachingCompiler) -> Result<Self> {
        Self::with(compiler, Vec::new())
    }

    pub fn with(compiler: &CachingCompiler, others: Vec<PathBuf>) -> Result<Self> {
        let (files, patch) = (&compiler.files, Path::new(compiler.main_source()?.name()));
        let mut paths = files.read().clone();
        paths.extend(named_data(files, latest_settings(compiler).values()));
        paths.extend(others);
        let layout = FileLayout::new(patch, paths.iter().map(PathBuf::as_path));
        let (mut contents, mut originals, mut edits) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut bytes = 0u64;
        for (name, path) in layout.files() {
            let count =
                |size: u64| bundle::check_size(contents.len() + 1, bytes.saturating_add(size));
            let mut file = match (read(files, path, patch, count), files.texts.sources.get(path)) {
                (Ok(file), None) => file,
                (Ok(file), Some(source))
                    if Source::decode(path, file.bytes()).text() == source.text() =>
                {
                    file
                }
                // It has been saved or deleted since it was compiled.
                (_, Some(source)) => FileBytes::new(source.text().into()),
                (Err(failure), None) => return Err(failure),
            };
            if let Ok(FileLocation::Disk(path)) = files.place(path) {
                originals.push(path);
            }
            let mut sources = files.texts.sources.iter();
            if let Some((_, source)) = sources.find(|(own, _)| layout.name_of(own) == Some(name)) {
                let moves =
                    repointed(&LiteralSpans::of(source).strings, source.folder(), name, &layout);
                edits.extend(moves.iter().map(|(bytes, new)| {
                    format!(
                        "in the bundle's {name}, {} has become {new}",
                        &source.text()[bytes.clone()]
                    )
                }));
                if !moves.is_empty() {
                    file = FileBytes::new(replaced(source.text(), &moves).into());
                }
            }
            bytes += file.bytes().len() as u64;
            contents.insert(name.clone(), file);
        }
        let patch = layout.name_of(patch).unwrap_or_default().into();
        Ok(Self { patch, files: contents, layout, originals, edits })
    }

    /// With the settings that `compiler` has now, for which it gave `patch`.
    pub fn bundle(&self, compiler: &CachingCompiler, patch: &CompiledPatch) -> Bundle {
        self.bundle_with(latest_settings(compiler).into_values(), &patch.params)
    }

    /// The same without the typed settings, which need no file and can stay as they are.
    pub fn bundle_of_files(&self, compiler: &CachingCompiler, params: &[CompiledParam]) -> Bundle {
        let settings = latest_settings(compiler).into_values();
        self.bundle_with(settings.filter(|setting| setting.value.text().is_some()), params)
    }

    /// Whether it has every file that a string names, of whatever kind and read or not.
    pub fn is_complete(&self, compiler: &CachingCompiler) -> bool {
        let named = named_paths(&compiler.files, latest_settings(compiler).values());
        named.iter().all(|path| match compiler.files.place(path) {
            Ok(FileLocation::Disk(found)) if found.is_file() => self.layout.name_of(path).is_some(),
            _ => true,
        })
    }

    fn bundle_with(
        &self,
        settings: impl Iterator<Item = Setting>,
        params: &[CompiledParam],
    ) -> Bundle {
        let mut files = self.files.clone();
        let param = |Setting { name, value, folder }| {
            let text = match &value {
                SettingValue::Text(text) => {
                    let param = params.iter().find(|param| param.name == name);
                    expression(text, &folder, param.map(|param| &param.value), &self.layout)
                }
                SettingValue::Typed(Value::Response(response)) => {
                    let file = FileBytes::new(wav_bytes(&Clip::of_response(response)));
                    let path = format!("array-{:016x}.wav", file.fingerprint());
                    files.insert(path.clone(), file);
                    format!("load({})", quoted(&path))
                }
                SettingValue::Typed(value) => literal(value).unwrap_or_else(|| value.to_string()),
            };
            (name, text)
        };
        let params = settings.map(param).collect();
        Bundle { patch: self.patch.clone(), params, files }
    }
}

/// What is handed on must open with nothing beside it but `moved`. The designs of `original` save time.
pub(crate) fn verify(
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

fn latest_settings(compiler: &CachingCompiler) -> BTreeMap<String, Setting> {
    compiler.all_settings().into_iter().map(|setting| (setting.name.clone(), setting)).collect()
}

/// What any string would name, if it were a path.
fn named_paths<'a>(
    files: &FileCache,
    settings: impl Iterator<Item = &'a Setting>,
) -> BTreeSet<PathBuf> {
    let mut paths = BTreeSet::new();
    for source in files.texts.sources.values() {
        let strings = LiteralSpans::of(source).strings;
        paths.extend(strings.iter().map(|string| source.folder().join(&string.text)));
    }
    for Setting { value, folder, .. } in settings {
        let Some(value) = value.text() else { continue };
        let strings = LiteralSpans::of_value(value).into_iter().flat_map(|(_, strings)| strings);
        paths.extend(strings.map(|string| folder.join(string.text)).chain([folder.join(value)]));
    }
    paths
}

fn named_data<'a>(
    files: &FileCache,
    settings: impl Iterator<Item = &'a Setting>,
) -> BTreeSet<PathBuf> {
    let mut paths = named_paths(files, settings);
    let is_data = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        is_audio(path) || DATA_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    paths.retain(|path| match files.place(path) {
        Ok(FileLocation::Disk(path)) => path.is_file() && is_data(&path),
        Ok(FileLocation::Packed(_)) => true,
        Err(_) => false,
    });
    paths
}

/// `check_size` is asked before a file on disk is read.
fn read(
    files: &FileCache,
    path: &Path,
    patch: &Path,
    check_size: impl Fn(u64) -> Result<(), Fault>,
) -> Result<FileBytes> {
    let refusal = |fault: Fault| Fault::new(format!("cannot pack {}: {fault}", patch.display()));
    match files.place(path)? {
        FileLocation::Packed(file) => {
            check_size(file.bytes().len() as u64).map_err(refusal)?;
            Ok(file)
        }
        FileLocation::Disk(path) => {
            let unreadable = |error| Failure::reading(&path, error);
            let metadata = fs::metadata(&path).map_err(unreadable)?;
            if !metadata.is_file() {
                return Err(
                    refusal(Fault::new(format!("{} is no ordinary file", path.display()))).into()
                );
            }
            check_size(metadata.len()).map_err(refusal)?;
            Ok(FileBytes::new(fs::read(&path).map_err(unreadable)?))
        }
    }
}

/// The edits to strings that were written in `folder`, and are going to be in the file called `name`.
fn repointed(
    strings: &[LiteralSpan],
    folder: &Path,
    name: &str,
    layout: &FileLayout,
) -> Vec<(Range<usize>, String)> {
    let edit = |LiteralSpan { bytes, text }: &LiteralSpan| {
        let target = layout.name_of(&folder.join(text))?;
        let is_astray = names::resolve(name, text).as_deref() != Some(target);
        is_astray.then(|| (bytes.clone(), quoted(&names::relative(name, target))))
    };
    strings.iter().filter_map(edit).collect()
}

/// A setting may be a bare string or file name. A bundle holds what a patch would write for it.
fn expression(
    value: &str,
    folder: &Path,
    evaluated: Option<&Value>,
    layout: &FileLayout,
) -> String {
    let (text, strings) = LiteralSpans::of_value(value).unwrap_or((value.into(), Vec::new()));
    let bare = match &strings[..] {
        [only] if only.bytes.len() == text.len() => &only.text,
        _ => value,
    };
    match (evaluated, layout.name_of(&folder.join(bare))) {
        (Some(Value::Text(string)), _) => {
            quoted(layout.name_of(&string.to_path()).unwrap_or(string.as_str()))
        }
        (Some(Value::Response(_)), Some(file)) => format!("load({})", quoted(file)),
        _ => replaced(&text, &repointed(&strings, folder, "", layout)),
    }
}
