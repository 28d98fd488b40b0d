//! A bundle as a zip file. One that is read may come from anyone, so all of it is checked first.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use velour_core::Fault;
use velour_core::data::FileBytes;
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::contents::Bundle;
use super::names::{self, UsedNames};

pub const MANIFEST: &str = "velour-bundle.json";
pub const SIGNATURE: [u8; 4] = *b"PK\x03\x04";
const EXTENSION: &str = "velpack";
/// Raise it only for a change that earlier releases would misread, and go on reading every version.
const VERSION: u64 = 1;
/// Of all files together, unpacked.
const MAX_BYTES: u64 = 512 << 20;
const MAX_FILES: usize = 10_000;
const LARGEST_MANIFEST: u64 = 16 << 20;

#[derive(Deserialize, Serialize)]
struct Manifest {
    version: u64,
    patch: String,
    params: BTreeMap<String, String>,
}

/// What every version's manifest has.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

/// By its first bytes, or by its extension, so that a damaged one is not taken for text.
pub fn is_bundle(path: &Path) -> bool {
    let mut start = [0; 4];
    // Looking into a pipe would use it up.
    let is_zip = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == SIGNATURE;
    is_zip || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

pub fn check_size(files: usize, bytes: u64) -> Result<(), Fault> {
    if files > MAX_FILES {
        return Err(Fault::new(format!(
            "it has too many files: {files}, and the limit is {MAX_FILES}"
        )));
    }
    if bytes > MAX_BYTES {
        return Err(Fault::new(format!(
            "it is too large when unpacked: {} MiB, and the limit is {} MiB",
            bytes.div_ceil(1 << 20),
            MAX_BYTES >> 20
        )));
    }
    Ok(())
}

/// Equal bundles give equal bytes. Text is not compressed, so it can be read and searched in place.
pub fn write(bundle: &Bundle) -> io::Result<Vec<u8>> {
    let (patch, params) = (bundle.patch.clone(), bundle.params.clone());
    let manifest =
        serde_json::to_string_pretty(&Manifest { version: VERSION, patch, params })? + "\n";
    let files = bundle.files.iter().map(|(name, file)| (name.as_str(), file.bytes()));
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in std::iter::once((MANIFEST, manifest.as_bytes())).chain(files) {
        let is_binary = bytes.contains(&0);
        let method =
            if is_binary { CompressionMethod::Deflated } else { CompressionMethod::Stored };
        zip.start_file(name, SimpleFileOptions::DEFAULT.compression_method(method))?;
        zip.write_all(bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}

/// A fault says what is wrong with "it".
pub fn read(source: impl Read + Seek) -> Result<Bundle, Fault> {
    let mut zip = ZipArchive::new(source).map_err(|error| match error {
        ZipError::Io(error) if error.raw_os_error().is_some() => Fault::new(error.to_string()),
        _ => {
            Fault::new("it is cut short or damaged, or is no bundle: its list of files is missing")
                .hint("get a new copy")
        }
    })?;
    let Manifest { patch, params, .. } = read_manifest(&mut zip)?;
    let mut files = BTreeMap::new();
    for (index, name) in list_files(&zip)? {
        files.insert(name, FileBytes::new(extract(&mut zip, index)?));
    }
    if patch.contains('/') || !files.contains_key(&patch) {
        return Err(Fault::new(format!("it is damaged: its patch {patch} is missing")));
    }
    Ok(Bundle { patch, params, files })
}

fn read_manifest(zip: &mut ZipArchive<impl Read + Seek>) -> Result<Manifest, Fault> {
    let index = zip.index_for_name(MANIFEST).ok_or_else(|| {
        Fault::new(format!("it is a zip file but no bundle: it has no {MANIFEST}"))
            .hint("`velour pack` writes bundles")
    })?;
    if zip.by_index_data(index).map_err(damaged)?.size() > LARGEST_MANIFEST {
        return Err(Fault::new(format!(
            "it is too large when unpacked: its {MANIFEST} has over {} MiB",
            LARGEST_MANIFEST >> 20
        )));
    }
    let bytes = extract(zip, index)?;
    let misread = |error| damaged(format!("in {MANIFEST}, {error}"));
    match serde_json::from_slice::<Versioned>(&bytes).map_err(misread)?.version {
        VERSION => serde_json::from_slice(&bytes).map_err(misread),
        0 => Err(damaged("there is no version 0")),
        later => Err(Fault::new(format!(
            "it is from a later version of Velour: its format is version {later}, and this reads up to {VERSION}"
        ))
        .hint("install a newer Velour")),
    }
}

/// The index and name of each file but the manifest, once all are known to be safe to unpack.
fn list_files(zip: &ZipArchive<impl Read + Seek>) -> Result<Vec<(usize, String)>, Fault> {
    if zip.has_duplicate_names() {
        return Err(damaged("two of its files have one name"));
    }
    let (mut listed, mut taken, mut bytes) = (Vec::new(), UsedNames::default(), 0u64);
    for index in 0..zip.len() {
        let entry = zip.by_index_data(index).map_err(damaged)?;
        let name = entry.name().map_err(damaged)?.into_owned();
        let problem = match () {
            () if entry.is_dir() => continue,
            () if entry.is_symlink() => Some("is a link, which could lead outside it"),
            () if name.len() > names::LONGEST => Some("has too long a name"),
            () if !names::is_portable(&name) => Some("has a name that could lead outside it"),
            () if !taken.claim(&name) => Some("has a name that clashes with another"),
            () => None,
        };
        if let Some(problem) = problem {
            return Err(Fault::new(format!("its file {name} {problem}")));
        }
        if name != MANIFEST {
            bytes = bytes.saturating_add(entry.size());
            listed.push((index, name));
            check_size(listed.len(), bytes)?;
        }
    }
    Ok(listed)
}

/// No more is unpacked than the size that was declared and checked. The reader verifies the CRC.
fn extract(zip: &mut ZipArchive<impl Read + Seek>, index: usize) -> Result<Vec<u8>, Fault> {
    let entry = zip.by_index(index).map_err(damaged)?;
    let (name, size) = (entry.name().map_err(damaged)?.into_owned(), entry.size());
    let mut bytes = Vec::new();
    match entry.take(size + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 == size => Ok(bytes),
        Ok(_) => Err(damaged(format!("{name} does not have the size that it declares"))),
        Err(error) => Err(damaged(format!("in {name}, {error}"))),
    }
}

fn damaged(detail: impl ToString) -> Fault {
    Fault::new(format!("it is damaged: {}", detail.to_string()))
}
