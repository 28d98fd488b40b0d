//! The standard library as files, so that an editor can open a definition in it.

use std::path::{Path, PathBuf};
use std::{env, fs};

use velour_core::data::fingerprint;
use velour_files::staged;
use velour_patches::STANDARD;
use velour_patchlang::Source;

/// Writes the module if need be. It is read-only, since an edit would change nothing.
pub fn file_of(module: &Source) -> PathBuf {
    let name = Path::new(&folder_name()).join(format!("{}.vel", module.name()));
    let is_written = |path: &PathBuf| {
        let is_there = || fs::read(path).is_ok_and(|bytes| bytes == module.text().as_bytes());
        is_there() || write_read_only(path, module.text()).is_some()
    };
    let in_temporary = env::temp_dir().join("velour").join(&name);
    let in_cache = cache_folder().map(|folder| folder.join("velour").join(&name));
    in_cache.into_iter().chain([in_temporary.clone()]).find(is_written).unwrap_or(in_temporary)
}

/// The module that `path` is the file of, with this text.
pub fn module_at(path: &Path, text: &str) -> Option<Source> {
    path.parent()?.ends_with(folder_name()).then_some(())?;
    Some(Source::standard(path.file_stem()?.to_str()?, text))
}

/// Each version of the library has its own.
fn folder_name() -> String {
    format!("std-{:016x}", fingerprint(&STANDARD))
}

fn cache_folder() -> Option<PathBuf> {
    let named =
        |variable| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    match env::consts::OS {
        "windows" => named("LOCALAPPDATA"),
        "macos" => Some(env::home_dir()?.join("Library/Caches")),
        _ => named("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache"))),
    }
}

fn write_read_only(path: &Path, text: &str) -> Option<()> {
    // A damaged one is read-only too.
    _ = fs::remove_file(path);
    staged::create_folder_of(path).and_then(|()| staged::write(path, text.as_bytes())).ok()?;
    let mut permissions = fs::metadata(path).ok()?.permissions();
    permissions.set_readonly(true);
    // Not every file system has permissions.
    _ = fs::set_permissions(path, permissions);
    Some(())
}
