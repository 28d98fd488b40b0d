//! Finds the `test` blocks of patches.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use velour_files::Result;
use velour_files::search::patches_in;
use velour_patchlang::outline_tests;
use velour_runtime::CachingCompiler;

/// One test of one file.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub name: String,
    /// Its place among the file's tests; `None` stands for a file that does not parse.
    pub(super) index: Option<usize>,
    /// What its files are called: its name, made fit for that and unlike the others of its patch.
    pub slug: String,
    /// If other tests of its patch have names that give the same slug: its own numbered slug, and theirs.
    pub(super) numbered_slugs: Vec<String>,
}

/// The tests of these files and of the patches under these folders.
pub fn find(paths: &[PathBuf], compiler: &mut CachingCompiler) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for path in patches_in(paths)? {
        let Some(tests) =
            compiler.read_patch(&path).ok().and_then(|source| outline_tests(source).ok())
        else {
            let (name, slug) = ("(the file)".into(), String::new());
            cases.push(Case { path, name, index: None, slug, numbered_slugs: Vec::new() });
            continue;
        };
        cases.extend(of_file(&path, tests.into_iter().map(|test| test.name).collect()));
    }
    Ok(cases)
}

fn of_file(path: &Path, names: Vec<String>) -> Vec<Case> {
    let plain: Vec<String> = names.iter().map(|name| slug(name)).collect();
    let (mut taken, mut numbers) = (HashSet::new(), HashMap::new());
    let unique = |plain: &String| {
        let numbers = numbers.entry(plain.clone()).or_insert(2..);
        let numbered = numbers.map(|number| format!("{plain}-{number}"));
        let mut choices = std::iter::once(plain.clone()).chain(numbered);
        choices.find(|slug| taken.insert(slug.clone())).unwrap_or_default()
    };
    let slugs: Vec<String> = plain.iter().map(unique).collect();
    let (by_plain, by_slug) = (indices(&plain), indices(&slugs));
    let case = |(index, name): (usize, String)| {
        let (own_plain, own_slug) = (&*plain[index], &*slugs[index]);
        let alike = [by_plain.get(own_plain), by_plain.get(own_slug), by_slug.get(own_plain)];
        let mut rivals: BTreeSet<usize> = alike.into_iter().flatten().flatten().copied().collect();
        rivals.remove(&index);
        let own = (!rivals.is_empty()).then_some(index);
        let numbered_slugs = own.into_iter().chain(rivals).map(|one| slugs[one].clone()).collect();
        Case {
            path: path.into(),
            name,
            index: Some(index),
            slug: slugs[index].clone(),
            numbered_slugs,
        }
    };
    names.into_iter().enumerate().map(case).collect()
}

/// Where each text occurs.
fn indices(texts: &[String]) -> HashMap<&str, Vec<usize>> {
    let mut indices = HashMap::<_, Vec<_>>::new();
    for (index, text) in texts.iter().enumerate() {
        indices.entry(text.as_str()).or_default().push(index);
    }
    indices
}

/// Stored goldens are found by this, so it must never change.
fn slug(name: &str) -> String {
    let lower: String = name.to_lowercase().chars().take(60).collect();
    let words: Vec<&str> = lower
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    if words.is_empty() { "test".into() } else { words.join("-") }
}

impl Case {
    /// A name for its golden that no other test of the patch can have, in any order. It ends in the
    /// FNV-1a hash of its whole name, and must never change either.
    pub(super) fn hashed_slug(&self) -> String {
        let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        format!("{}-{:08x}", slug(&self.name), self.name.bytes().fold(0x811c_9dc5, step))
    }
}
