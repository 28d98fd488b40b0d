//! Writes a bundle's files into a folder, as a patch that can be edited.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::data::FileBytes;
use velour_patchlang::{LiteralSpan, LiteralSpans, Source, quoted, replaced};

use crate::bundle::{Bundle, names};
use crate::error::{Failure, Result};
use crate::notices::Notices;
use crate::sources::Sources;
use crate::staged;

/// Writes out the bundle of `sources`, whose patch may have a `mistake`. Gives the paths of the files,
/// the patch's first. If any would replace a different file, nothing is written.
pub fn extract(
    sources: &Sources,
    mistake: Option<Failure>,
    folder: &Path,
    notices: &Notices,
) -> Result<Vec<PathBuf>> {
    let Some(mounted) = &sources.bundle else {
        return Err(mistake.unwrap_or_else(|| Fault::new("that is no bundle").into()));
    };
    let named = |(path, source)| Some((mounted.name_of(PathBuf::as_path(path))?, source));
    let sources = sources.texts.iter().filter_map(named).collect();
    let (bundle, remarks) = with_values_as_defaults(&mounted.bundle, &sources);

    for (name, file) in &bundle.files {
        check_vacant(folder, name, file)?;
    }
    // Those that are there have these contents already.
    for (name, file) in bundle.files.iter().filter(|(name, _)| !folder.join(name).exists()) {
        staged::create_folder_of(&folder.join(name))?;
        staged::write(&folder.join(name), file.bytes())?;
    }
    remarks.into_iter().for_each(|remark| notices.note(remark));
    if let Some(failure) = mistake {
        notices.warn(format!("the bundle's patch does not compile: {failure}"));
    }
    let others = bundle.files.keys().filter(|name| **name != bundle.patch);
    Ok(std::iter::once(&bundle.patch).chain(others).map(|name| folder.join(name)).collect())
}

/// A patch on disk has no other place for the values. Also says what became of each.
fn with_values_as_defaults(
    bundle: &Bundle,
    sources: &BTreeMap<String, &Source>,
) -> (Bundle, Vec<String>) {
    let (mut edited, mut remarks) = (bundle.clone(), Vec::new());
    let defaults = |source: &Source| LiteralSpans::of(source).defaults;
    let of_the_patch = sources.get(&bundle.patch).map_or(Vec::new(), |source| defaults(source));
    for (file, source) in sources {
        let mut edits = Vec::new();
        for LiteralSpan { bytes, text: param } in defaults(source) {
            // As with `--set`, a param of the patch hides one of that name in a file that it uses.
            let is_hidden =
                *file != bundle.patch && of_the_patch.iter().any(|own| own.text == param);
            let value = bundle.params.get(&param).filter(|_| !is_hidden);
            let Some(value) = value.and_then(|value| as_written_in(file, value, bundle)) else {
                continue;
            };
            let before = &source.text()[bytes.clone()];
            remarks.push(format!("in {file}, `{param}` has the bundle's value {value} as its default, in place of {before}"));
            edited.params.remove(&param);
            edits.push((bytes, value));
        }
        if !edits.is_empty() {
            edited
                .files
                .insert(file.clone(), FileBytes::new(replaced(source.text(), &edits).into()));
        }
    }
    for (param, value) in std::mem::take(&mut edited.params) {
        remarks.push(format!(
            "the bundle sets `{param}` to {value}, which has no place in the patch and is left out"
        ));
    }
    (edited, remarks)
}

/// `value` with its paths starting beside `file`, if it is an expression.
fn as_written_in(file: &str, value: &str, bundle: &Bundle) -> Option<String> {
    let (text, strings) = LiteralSpans::of_value(value)?;
    let edit = |LiteralSpan { bytes, text }| {
        let target = names::resolve("", &text).filter(|name| bundle.files.contains_key(name))?;
        Some((bytes, quoted(&names::relative(file, &target))))
    };
    Some(replaced(&text, &strings.into_iter().filter_map(edit).collect::<Vec<_>>()))
}

/// A link that is already in the folder could lead a file out of it.
fn check_vacant(folder: &Path, name: &str, file: &FileBytes) -> Result<()> {
    let (destination, mut path) = (folder.join(name), folder.to_owned());
    for part in name.split('/') {
        path.push(part);
        let Ok(found) = path.symlink_metadata() else { return Ok(()) };
        let is_harmless = if path == destination {
            found.is_file()
                && found.len() == file.bytes().len() as u64
                && fs::read(&path).is_ok_and(|bytes| bytes == file.bytes())
        } else {
            found.is_dir()
        };
        if !is_harmless {
            let problem = if found.is_symlink() { "is a link" } else { "already exists" };
            return Err(Fault::new(format!(
                "{} {problem}, so nothing was unpacked",
                path.display()
            ))
            .hint("choose another folder")
            .into());
        }
    }
    Ok(())
}
