//! Gathers a patch's files, and points its paths at their places in the bundle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::FileBytes;
use velour_patchlang::{
    CompiledPatch, Landmark, Landmarks, Setting, Source, outline_tests, quoted, replaced,
};

use super::layout::FileLayout;
use crate::audio::is_audio;
use crate::bundle::{self, Bundle, names};
use crate::compiler::{CachingCompiler, DEFAULT_RATE_HZ};
use crate::error::{Failure, Result};
use crate::files::{FileCache, Place, golden_folder};
use crate::notices::Notices;

/// A string that names such a file or a recording is taken for a path, even if nothing reads it yet:
/// another value of a param may.
const DATA_EXTENSIONS: [&str; 3] = ["csv", "tsv", "sofa"];

pub struct Packed {
    pub bundle: Bundle,
    /// The files on disk that went into it.
    pub originals: Vec<PathBuf>,
}

/// The patch at `path` with the compiler's settings. It must compile at `rate_hz`.
pub fn pack(mut compiler: CachingCompiler, path: &Path, rate_hz: u32) -> Result<Packed> {
    let (patch, warnings) = compiler.compile_runnable(path, rate_hz)?;
    compiler.notices().diagnose(&warnings);
    let (settings, own_settings) = (compiler.all_settings(), compiler.settings.clone());
    let settings: BTreeMap<&str, &Setting> = settings.iter().map(|one| (&*one.name, one)).collect();
    let main = compiler.main_source()?.clone();
    read_what_tests_read(&mut compiler, &patch);
    compiler.files.grant(&own_settings);

    let files = &compiler.files;
    let patch_path = files.texts.bundle.as_ref().map_or(path.into(), |bundle| bundle.patch());
    let mut paths = files.read().clone();
    paths.extend(named_data(files, settings.values().copied()));
    paths.extend(goldens(files, &main));
    let layout = FileLayout::new(&patch_path, paths.iter().map(PathBuf::as_path));

    let mut packed = gather(files, &layout, &patch_path)?;
    packed.originals.extend(compiler.files_read().cloned());
    for (path, source) in &files.texts.sources {
        let Some(name) = layout.name_of(path) else { continue };
        let edits = repointed(&Landmarks::of(source).strings, source.folder(), name, &layout);
        for (bytes, new) in &edits {
            let old = &source.text()[bytes.clone()];
            compiler.notices().note(format!("in the bundle's {name}, {old} has become {new}"));
        }
        if !edits.is_empty() {
            let text = FileBytes::new(replaced(source.text(), &edits).into());
            packed.bundle.files.insert(name.into(), text);
        }
    }
    for (name, setting) in settings {
        packed.bundle.params.insert(name.into(), expression(setting, &patch, &layout));
    }
    verify(&packed.bundle, rate_hz).map(|()| packed)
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

fn named_data<'a>(
    files: &FileCache,
    settings: impl Iterator<Item = &'a Setting>,
) -> BTreeSet<PathBuf> {
    let mut paths = BTreeSet::new();
    for source in files.texts.sources.values() {
        let strings = Landmarks::of(source).strings;
        paths.extend(strings.iter().map(|string| source.folder().join(&string.text)));
    }
    for Setting { value, folder, .. } in settings {
        let strings = Landmarks::of_value(value).into_iter().flat_map(|(_, strings)| strings);
        paths.extend(strings.map(|string| folder.join(string.text)).chain([folder.join(value)]));
    }
    let is_data = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        is_audio(path) || DATA_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    paths.retain(|path| match files.place(path) {
        Ok(Place::Disk(path)) => path.is_file() && is_data(&path),
        Ok(Place::Packed(_)) => true,
        Err(_) => false,
    });
    paths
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

/// A bundle of the files as they are, with no params.
fn gather(files: &FileCache, layout: &FileLayout, patch: &Path) -> Result<Packed> {
    let (mut contents, mut originals, mut bytes) = (BTreeMap::new(), Vec::new(), 0u64);
    let refusal = |fault: Fault| Fault::new(format!("cannot pack {}: {fault}", patch.display()));
    for (name, path) in layout.files() {
        let mut count = |size: u64| {
            bytes = bytes.saturating_add(size);
            bundle::check_size(contents.len() + 1, bytes).map_err(refusal)
        };
        let file = match files.place(path)? {
            Place::Packed(file) => count(file.bytes().len() as u64).map(|()| file)?,
            Place::Disk(path) => {
                let unreadable = |error| Failure::reading(&path, error);
                let metadata = fs::metadata(&path).map_err(unreadable)?;
                if !metadata.is_file() {
                    return Err(refusal(Fault::new(format!(
                        "{} is no ordinary file",
                        path.display()
                    )))
                    .into());
                }
                count(metadata.len())?;
                let file = FileBytes::new(fs::read(&path).map_err(unreadable)?);
                originals.push(path);
                file
            }
        };
        contents.insert(name.clone(), file);
    }
    let patch = layout.name_of(patch).unwrap_or_default().into();
    Ok(Packed { bundle: Bundle { patch, params: BTreeMap::new(), files: contents }, originals })
}

/// The edits to strings that were written in `folder`, and are going to be in the file called `name`.
fn repointed(
    strings: &[Landmark],
    folder: &Path,
    name: &str,
    layout: &FileLayout,
) -> Vec<(Range<usize>, String)> {
    let edit = |Landmark { bytes, text }: &Landmark| {
        let target = layout.name_of(&folder.join(text))?;
        let is_astray = names::resolve(name, text).as_deref() != Some(target);
        is_astray.then(|| (bytes.clone(), quoted(&names::relative(name, target))))
    };
    strings.iter().filter_map(edit).collect()
}

/// A setting may be a bare string or file name. A bundle holds what a patch would write for it.
fn expression(setting: &Setting, patch: &CompiledPatch, layout: &FileLayout) -> String {
    let Setting { name, value, folder } = setting;
    let (text, strings) = Landmarks::of_value(value).unwrap_or((value.clone(), Vec::new()));
    let bare = match &strings[..] {
        [only] if only.bytes.len() == text.len() => &only.text,
        _ => value,
    };
    let param = patch.params.iter().find(|param| param.name == *name);
    match (param.map(|param| &param.value), layout.name_of(&folder.join(bare))) {
        (Some(Value::Text(string)), _) => {
            quoted(layout.name_of(&string.to_path()).unwrap_or(string.as_str()))
        }
        (Some(Value::Response(_)), Some(file)) => format!("load({})", quoted(file)),
        _ => replaced(&text, &repointed(&strings, folder, "", layout)),
    }
}

/// What is handed on must open with nothing beside it.
fn verify(bundle: &Bundle, rate_hz: u32) -> Result<()> {
    CachingCompiler::new(Notices::ignored()).compile_bundle(bundle.clone(), rate_hz).map(drop)
}
