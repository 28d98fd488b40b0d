//! The files that the editor has open.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gen_lsp_types::{TextDocumentContentChangeEvent as Change, Uri};
use velour_patchlang::{Source, normalised};

use crate::editing::{Drafts, file_of};
use crate::library;
use crate::positions::PositionMap;
use crate::uri::{path_of, uri_of};

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub source: Arc<Source>,
    pub file: PathBuf,
    /// With its own line ends.
    typed: String,
}

impl Document {
    pub fn page(&self) -> PositionMap<'_> {
        PositionMap::new(self.uri.clone(), self.source.text(), &self.typed)
    }
}

/// A clone is a snapshot, and costs little.
#[derive(Clone, Default)]
pub struct Documents {
    open: BTreeMap<String, Arc<Document>>,
    pub folders: Vec<PathBuf>,
}

impl Documents {
    pub fn get(&self, uri: &Uri) -> Option<&Arc<Document>> {
        self.open.get(&uri.0)
    }

    pub fn with_file(&self, file: &Path) -> Option<&Arc<Document>> {
        self.open.values().find(|document| document.file == file)
    }

    pub fn drafts(&self) -> Drafts {
        self.open.values().map(|open| (open.file.clone(), open.source.clone())).collect()
    }

    pub fn open(&mut self, uri: Uri, version: i32, typed: String) -> Arc<Document> {
        // The paths in text that was never saved start at the workspace.
        let unsaved = || {
            let name = uri.0.replace(|mark: char| !mark.is_alphanumeric(), "-");
            self.folders.first().cloned().unwrap_or_default().join(name)
        };
        let path = path_of(&uri).unwrap_or_else(unsaved);
        let source =
            library::module_at(&path, &typed).unwrap_or_else(|| Source::new(&path, &typed));
        let (file, source) = (file_of(&source), source.into());
        let document = Arc::new(Document { uri, version, source, file, typed });
        self.open.insert(document.uri.0.clone(), document.clone());
        document
    }

    pub fn change(
        &mut self,
        uri: Uri,
        version: i32,
        changes: Vec<Change>,
    ) -> Option<Arc<Document>> {
        let mut typed = self.get(&uri)?.typed.clone();
        for change in changes {
            match change {
                Change::TextDocumentContentChangeWholeDocument(whole) => typed = whole.text,
                Change::TextDocumentContentChangePartial(part) => {
                    let bytes = PositionMap::new(uri.clone(), &typed, &typed).bytes(part.range);
                    typed.replace_range(bytes, &part.text);
                }
            }
        }
        Some(self.open(uri, version, typed))
    }

    pub fn close(&mut self, uri: &Uri) -> Option<Arc<Document>> {
        self.open.remove(&uri.0)
    }

    /// Under the name by which the editor knows it, if it is open.
    pub fn page_of<'a>(&self, source: &'a Source) -> PositionMap<'a> {
        match self.with_file(&file_of(source)) {
            Some(open) => PositionMap::new(open.uri.clone(), source.text(), &open.typed),
            None if source.is_standard() => {
                PositionMap::new(uri_of(&library::file_of(source)), source.text(), "")
            }
            None => {
                PositionMap::new(uri_of(&normalised(Path::new(source.name()))), source.text(), "")
            }
        }
    }
}
