//! Finds and renames a name in all the files that can see it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_core::Fault;
use velour_files::search::{SearchDepth, identity, is_patch_name, patches_under};
use velour_patchlang::editor::{Occurrence, Referent, is_name, uses_a_file};
use velour_patchlang::{Location, Source, outline_tests};

use super::compiler::DraftCompiler;
use super::drafts::{Drafts, file_of};

pub struct Workspace<'a> {
    pub folders: &'a [PathBuf],
    pub drafts: &'a Drafts,
    pub compiler: &'a mut DraftCompiler,
}

pub struct FileOccurrences {
    pub source: Arc<Source>,
    pub occurrences: Vec<Occurrence>,
}

impl FileOccurrences {
    /// The first line that has `name` in a stretch that the parser has given up on.
    fn unparsed_line(&self, name: &str) -> Option<usize> {
        outline_tests((*self.source).clone()).err()?;
        let (text, is_in_name) = (self.source.text(), |c: char| c.is_alphanumeric() || c == '_');
        let is_missed = |&start: &usize| {
            let before = text[..start].rsplit('\n').next().unwrap_or_default();
            let is_in_string = before.matches('"').count() % 2 == 1;
            let is_in_comment = before.split('"').step_by(2).any(|code| code.contains('#'));
            let is_word = !before.ends_with(is_in_name)
                && !text[start + name.len()..].starts_with(is_in_name);
            is_word
                && !is_in_string
                && !is_in_comment
                && self.occurrences.binary_search_by_key(&start, |one| one.bytes.start).is_err()
        };
        let start = text.match_indices(name).map(|found| found.0).find(is_missed)?;
        Some(text[..start].matches('\n').count() + 1)
    }
}

/// A declaration's file, and where its name starts.
type DeclarationId = (PathBuf, usize);

fn declaration_id(declaration: &Location) -> DeclarationId {
    let (source, bytes) = declaration.in_source();
    (file_of(source), bytes.start)
}

fn target(occurrence: &Occurrence) -> Option<DeclarationId> {
    if let Referent::Declaration(place) = &occurrence.referent {
        Some(declaration_id(place))
    } else {
        None
    }
}

fn at(occurrences: &[Occurrence], offset: usize) -> Option<Occurrence> {
    occurrences.iter().find(|one| (one.bytes.start..=one.bytes.end).contains(&offset)).cloned()
}

impl Workspace<'_> {
    /// The name at `offset` and its declaration, if it is one that can be renamed.
    pub fn renamable(&mut self, source: &Source, offset: usize) -> Result<Occurrence, Fault> {
        let occurrence = at(&self.occurrences(source), offset);
        let occurrence = occurrence.ok_or_else(|| Fault::new("there is no name here"))?;
        let name = &source.text()[occurrence.bytes.clone()];
        let reason = match &occurrence.referent {
            Referent::Declaration(place) if !place.in_source().0.is_standard() => {
                return Ok(occurrence);
            }
            Referent::Declaration(_) => "belongs to the standard library",
            Referent::BuiltIn => "is built in",
            Referent::Unknown => "has no one declaration",
        };
        Err(Fault::new(format!("`{name}` {reason}, so it cannot be renamed")))
    }

    /// The uses of the name at `offset` in its own file.
    pub fn references_within(&mut self, source: &Source, offset: usize) -> Vec<Occurrence> {
        let mut all = self.occurrences(source);
        let Some(wanted) = at(&all, offset) else { return Vec::new() };
        all.retain(same_as(&wanted, source, source));
        all
    }

    /// Its uses in every file.
    pub fn references(&mut self, source: &Arc<Source>, offset: usize) -> Vec<FileOccurrences> {
        let Some(wanted) = at(&self.occurrences(source), offset) else { return Vec::new() };
        let mut files = self.files_with(source, &wanted, &[&source.text()[wanted.bytes.clone()]]);
        for file in &mut files {
            file.occurrences.retain(same_as(&wanted, source, &file.source));
        }
        files.retain(|file| !file.occurrences.is_empty());
        files
    }

    /// Where to write `new_name`. It is refused if any name would then mean something else.
    pub fn rename(
        &mut self,
        source: &Arc<Source>,
        offset: usize,
        new_name: &str,
    ) -> Result<Vec<FileOccurrences>, Fault> {
        let wanted = self.renamable(source, offset)?;
        if !is_name(new_name) {
            return Err(Fault::new(format!(
                "`{new_name}` cannot be a name, which is a letter and then letters, digits or `_`, and no reserved word"
            )));
        }
        let old_name = &source.text()[wanted.bytes.clone()];
        let before = self.files_with(source, &wanted, &[old_name, new_name]);
        if let Some((line, file)) =
            before.iter().find_map(|file| Some((file.unparsed_line(old_name)?, file.source.name())))
        {
            return Err(Fault::new(format!(
                "line {line} of {file} has `{old_name}` in text that does not parse; fix that first"
            )));
        }
        let (mut drafts, mut edits) = (self.drafts.clone(), BTreeMap::new());
        for FileOccurrences { source: own, occurrences } in &before {
            let mut occurrences = occurrences.clone();
            occurrences.retain(same_as(&wanted, source, own));
            let mut text = own.text().to_owned();
            occurrences
                .iter()
                .rev()
                .for_each(|one| text.replace_range(one.bytes.clone(), new_name));
            drafts.insert(file_of(own), Source::new(Path::new(own.name()), &text).into());
            edits.insert(file_of(own), FileOccurrences { source: own.clone(), occurrences });
        }
        let moved = |(file, start): DeclarationId| {
            let own = edits.get(&file).map_or(&[][..], |edits| &edits.occurrences);
            let earlier = own.partition_point(|one| one.bytes.start < start);
            (file, start + earlier * new_name.len() - earlier * old_name.len())
        };
        for FileOccurrences { source, occurrences } in &before {
            let renamed = &drafts[&file_of(source)];
            let after = self.compiler.ask(&drafts, |queries| queries.occurrences(renamed));
            let is_changed =
                |(place, old): &(usize, &Occurrence)| match (&old.referent, after.get(*place)) {
                    (Referent::Unknown, Some(_)) => false,
                    (Referent::BuiltIn, Some(new)) => !matches!(new.referent, Referent::BuiltIn),
                    (_, new) => target(old).map(moved) != new.and_then(target),
                };
            if let Some((_, old)) = occurrences.iter().enumerate().find(is_changed) {
                let line = source.text()[..old.bytes.start].matches('\n').count() + 1;
                return Err(Fault::new(format!(
                    "`{new_name}` is taken: line {line} of {} would change its meaning",
                    source.name()
                )));
            }
            let [old_count, new_count] =
                [(self.drafts, source), (&drafts, renamed)].map(|(drafts, source)| {
                    self.compiler.ask(drafts, |ask| ask.settable_params(source))
                });
            if new_count < old_count {
                let file = source.name();
                return Err(Fault::new(format!(
                    "`{new_name}` is taken by another param of {file}"
                )));
            }
        }
        Ok(edits.into_values().filter(|file| !file.occurrences.is_empty()).collect())
    }

    fn occurrences(&mut self, source: &Source) -> Vec<Occurrence> {
        self.compiler.ask(self.drafts, |queries| queries.occurrences(source))
    }

    /// The patches that may see `wanted`, and have one of `words`: those that are open or in the
    /// workspace, and those that lie beside `source` or a file that it uses.
    fn files_with(
        &mut self,
        source: &Arc<Source>,
        wanted: &Occurrence,
        words: &[&str],
    ) -> Vec<FileOccurrences> {
        let used = self.compiler.files_asked_for().to_vec();
        let near = used.iter().filter_map(|file| file.parent());
        let near = near.chain([source.folder()]).map(|folder| (folder, SearchDepth::OneFolder));
        let folders =
            self.folders.iter().map(|folder| (folder.as_path(), SearchDepth::AllBelow)).chain(near);
        let on_disk = folders.flat_map(|(folder, reach)| patches_under(folder, reach)).flatten();
        let mut sources = self.drafts.clone();
        for path in on_disk.filter(|path| is_patch_name(path)).chain(used.clone()) {
            if !sources.contains_key(&identity(&path))
                && let Ok(read) =
                    self.compiler.ask(self.drafts, |queries| queries.loader.source(&path))
            {
                sources.insert(identity(&path), read.into());
            }
        }
        let home = match &wanted.referent {
            Referent::Declaration(place) if !place.in_source().0.is_standard() => {
                Some(declaration_id(place).0)
            }
            _ => None,
        };
        sources.retain(|file, source| {
            (home.as_ref().is_none_or(|home| home == file) || uses_a_file(source))
                && words.iter().any(|word| source.text().contains(word))
        });
        let with_occurrences = |source: Arc<Source>| FileOccurrences {
            occurrences: self.occurrences(&source),
            source,
        };
        sources.into_values().map(with_occurrences).collect()
    }
}

/// Whether an occurrence in `other` means what `wanted` does in `own`.
fn same_as<'a>(
    wanted: &'a Occurrence,
    own: &'a Source,
    other: &'a Source,
) -> impl Fn(&Occurrence) -> bool + 'a {
    let (name, declaration) = (&own.text()[wanted.bytes.clone()], target(wanted));
    move |one| {
        other.text()[one.bytes.clone()] == *name
            && match (&wanted.referent, &one.referent) {
                (Referent::BuiltIn, Referent::BuiltIn) => true,
                _ => declaration.is_some() && target(one) == declaration,
            }
    }
}
