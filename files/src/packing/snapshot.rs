//! Gathers a compiled patch's files, and points its paths at their places in the bundle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::FileBytes;
use velour_patchlang::{
    CompiledParam, LiteralSpan, LiteralSpans, Setting, SettingValue, Source, literal, quoted,
    replaced,
};

use super::layout::FileLayout;
use crate::audio::{is_audio, wav_bytes};
use crate::bundle::{self, Bundle, names};
use crate::error::{Failure, Result};
use crate::sources::{FileLocation, Sources};
use crate::stream::Clip;

/// A string that names such a file or a recording is taken for a path, even if nothing reads it yet:
/// another value of a param may.
const DATA_EXTENSIONS: [&str; 6] = ["csv", "tsv", "sofa", "npy", "npz", "mat"];

/// A bundle that lacks only its params, which may go on changing.
pub struct BundleSnapshot {
    patch: String,
    pub files: BTreeMap<String, FileBytes>,
    layout: FileLayout,
    /// The files on disk that went into it.
    pub originals: Vec<PathBuf>,
    /// A line for each string that was rewritten.
    pub edits: Vec<String>,
}

impl BundleSnapshot {
    /// Of `sources` and the files that `settings` name, with `others` too.
    pub fn new(sources: &Sources, settings: &[Setting], others: Vec<PathBuf>) -> Result<Self> {
        let patch = Path::new(sources.main()?.name());
        let mut paths: BTreeSet<PathBuf> = sources.paths().cloned().collect();
        paths.extend(named_data(sources, settings));
        paths.extend(others);
        let layout = FileLayout::new(patch, &sources.listings, paths.iter().map(PathBuf::as_path));
        let (mut contents, mut originals, mut edits) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut bytes = 0u64;
        for (name, path) in layout.files() {
            let count =
                |size: u64| bundle::check_size(contents.len() + 1, bytes.saturating_add(size));
            let mut file = match (read(sources, path, patch, count), sources.texts.get(path)) {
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
            if let Ok(FileLocation::Disk(path)) = sources.locate(path) {
                originals.push(path);
            }
            let mut texts = sources.texts.iter();
            if let Some((_, source)) = texts.find(|(own, _)| layout.name_of(own) == Some(name)) {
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

    /// Whether it has every file that a string names, of whatever kind and read or not.
    pub fn is_complete(&self, sources: &Sources, settings: &[Setting]) -> bool {
        let named = named_paths(sources, settings);
        named.iter().all(|path| match sources.locate(path) {
            Ok(FileLocation::Disk(found)) if found.is_file() => self.layout.name_of(path).is_some(),
            _ => true,
        })
    }

    /// With `settings`, which gave the patch its `params`.
    pub fn bundle(&self, settings: Vec<Setting>, params: &[CompiledParam]) -> Bundle {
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
        let params = settings.into_iter().map(param).collect();
        Bundle { patch: self.patch.clone(), params, files }
    }
}

/// What any string would name, if it were a path.
fn named_paths(sources: &Sources, settings: &[Setting]) -> BTreeSet<PathBuf> {
    let mut paths = BTreeSet::new();
    for source in sources.texts.values() {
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

fn named_data(sources: &Sources, settings: &[Setting]) -> BTreeSet<PathBuf> {
    let mut paths = named_paths(sources, settings);
    let is_data = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        is_audio(path) || DATA_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    paths.retain(|path| match sources.locate(path) {
        Ok(FileLocation::Disk(path)) => path.is_file() && is_data(&path),
        Ok(FileLocation::Packed(_)) => true,
        Err(_) => false,
    });
    paths
}

/// `check_size` is asked before a file on disk is read.
fn read(
    sources: &Sources,
    path: &Path,
    patch: &Path,
    check_size: impl Fn(u64) -> Result<(), Fault>,
) -> Result<FileBytes> {
    let refusal = |fault: Fault| Fault::new(format!("cannot pack {}: {fault}", patch.display()));
    match sources.locate(path)? {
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
        let path = folder.join(text);
        let target = layout.name_of(&path).or_else(|| layout.name_of_folder(&path))?;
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
