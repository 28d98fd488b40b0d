//! The diagnostics of all open patches, gathered by the file that each lies in.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use gen_lsp_types::{
    self as lsp, DiagnosticRelatedInformation, DiagnosticSeverity, PublishDiagnosticsNotification,
    PublishDiagnosticsParams, Uri,
};
use velour_patchlang::{Diagnostic, Location, Severity};

use crate::client;
use crate::documents::{Document, Documents};
use crate::editing::file_of;

/// A diagnostic, and where it is shown.
#[derive(Clone)]
pub struct PublishedDiagnostic {
    pub diagnostic: Diagnostic,
    pub shown: lsp::Diagnostic,
    file: PathBuf,
    uri: Uri,
}

/// By the URI of the patch that was compiled.
#[derive(Default)]
pub struct PublishedDiagnostics(BTreeMap<String, Vec<PublishedDiagnostic>>);

impl PublishedDiagnostics {
    pub fn has_any_of(&self, patch: &Document) -> bool {
        self.0.get(&patch.uri.0).is_some_and(|found| !found.is_empty())
    }

    /// Those in the present text of `document`, each once.
    pub fn in_document(&self, document: &Document) -> Vec<PublishedDiagnostic> {
        let is_present = |finding: &PublishedDiagnostic| {
            let (source, _) = finding.diagnostic.location.in_source();
            source.is_standard() || source.text() == document.source.text()
        };
        self.distinct(|finding| finding.file == document.file && is_present(finding))
    }

    /// Replaces what `patch` gave, and tells the editor of each file that this bears on.
    pub fn publish(
        &mut self,
        patch: &Document,
        diagnostics: Vec<Diagnostic>,
        documents: &Documents,
    ) {
        let found =
            diagnostics.into_iter().map(|one| PublishedDiagnostic::new(one, patch, documents));
        let found: Vec<PublishedDiagnostic> =
            found.flat_map(|one| one.at_call_in(patch).into_iter().chain([one])).collect();
        let earlier = self.0.remove(&patch.uri.0).unwrap_or_default();
        let others = earlier.iter().chain(&found).map(|one| (one.file.clone(), one.uri.clone()));
        let files: BTreeMap<PathBuf, Uri> =
            others.chain([(patch.file.clone(), patch.uri.clone())]).collect();
        self.0.extend((!found.is_empty()).then(|| (patch.uri.0.clone(), found)));
        for (file, uri) in files {
            let (uri, version, found) = match documents.get(&uri).or(documents.with_file(&file)) {
                Some(open) => (open.uri.clone(), Some(open.version), self.in_document(open)),
                None => (uri, None, self.distinct(|finding| finding.file == file)),
            };
            let diagnostics = found.into_iter().map(|finding| finding.shown).collect();
            let params = PublishDiagnosticsParams { uri, version, diagnostics };
            client::notify::<PublishDiagnosticsNotification>(params);
        }
    }

    fn distinct(
        &self,
        is_wanted: impl Fn(&PublishedDiagnostic) -> bool,
    ) -> Vec<PublishedDiagnostic> {
        let mut seen = HashSet::new();
        let wanted = self.0.values().flatten().filter(|finding| is_wanted(finding));
        wanted
            .filter(|one| seen.insert((one.shown.range, &one.diagnostic.message)))
            .cloned()
            .collect()
    }
}

impl PublishedDiagnostic {
    /// A pointer from the call in `patch`, which would else look sound, to an error in another file.
    fn at_call_in(&self, patch: &Document) -> Option<Self> {
        let (call, block) = self.diagnostic.calls.last().filter(|_| self.file != patch.file)?;
        let (source, bytes) = call.in_source();
        (file_of(source) == patch.file).then_some(())?;
        let message = format!("inside `{block}`: {}", self.diagnostic.message);
        let location = lsp::Location { uri: self.uri.clone(), range: self.shown.range };
        let shown = lsp::Diagnostic {
            range: patch.page().range(bytes),
            severity: Some(DiagnosticSeverity::Information),
            message: lsp::Message::String(message.clone()),
            related_information: Some(vec![DiagnosticRelatedInformation {
                location,
                message: "here".into(),
            }]),
            ..self.shown.clone()
        };
        let (hint, edits, option, location) = (None, Vec::new(), None, call.clone());
        let diagnostic =
            Diagnostic { message, hint, edits, option, location, ..self.diagnostic.clone() };
        Some(Self { diagnostic, shown, file: patch.file.clone(), uri: patch.uri.clone() })
    }

    fn new(diagnostic: Diagnostic, patch: &Document, documents: &Documents) -> Self {
        let locate = |location: &Location| {
            let (source, bytes) = location.in_source();
            documents.page_of(source).location(bytes)
        };
        let calls = diagnostic.calls.iter();
        let calls = calls.map(|(call, block)| (call, format!("in this call of `{block}`")));
        let related = diagnostic.related.iter().map(|(place, remark)| (place, remark.clone()));
        let mut related: Vec<_> = related.chain(calls).collect();
        let (file, place) = match diagnostic.location.in_source() {
            (source, _) if source.is_standard() => {
                related.push((&diagnostic.location, "in the standard library".into()));
                (patch.file.clone(), patch.page().location(0..0))
            }
            (source, _) => (file_of(source), locate(&diagnostic.location)),
        };
        let related: Vec<_> = (related.into_iter())
            .map(|(place, message)| DiagnosticRelatedInformation {
                location: locate(place),
                message,
            })
            .collect();
        let lines = [Some(&diagnostic.message), diagnostic.hint.as_ref()];
        let shown = lsp::Diagnostic {
            range: place.range,
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::Error,
                Severity::Warning => DiagnosticSeverity::Warning,
            }),
            source: Some("velour".into()),
            message: lsp::Message::String(
                lines.into_iter().flatten().cloned().collect::<Vec<_>>().join("\n"),
            ),
            related_information: (!related.is_empty()).then_some(related),
            ..Default::default()
        };
        Self { diagnostic, shown, file, uri: place.uri }
    }
}
