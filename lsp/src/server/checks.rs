//! Decides which patch is compiled next, and drops what an edit has made stale.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use gen_lsp_types::{MessageType, Uri};
use velour_files::Notices;
use velour_patchlang::{Diagnostic, Severity};

use super::task::{CheckKind, CheckTask};
use crate::client;
use crate::documents::{Document, Documents};
use crate::editing::DraftCompiler;

/// After this, the errors that need no slow design are shown ahead of the others.
const QUICK_CHECK_DELAY: Duration = Duration::from_millis(200);

/// Where an open patch stands.
struct DocumentChecks {
    compiler: DraftCompiler,
    /// The other files that its last check asked for.
    files: Vec<PathBuf>,
    /// Set by the next change, for all work on the present text.
    is_stale: Arc<AtomicBool>,
    need: PendingWork,
    /// When to give up waiting for its check.
    deadline: Option<Instant>,
    /// Whether all is shown but for its tests, so that a quick check would know less.
    has_shown_its_own: bool,
    /// Unless they did when they were last reached, their errors would flicker.
    do_tests_compile: bool,
    edited: Instant,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PendingWork {
    Check,
    /// It has errors, behind which there may be designs that hovers need.
    Designs,
    Nothing,
}

#[derive(Default)]
pub struct Checks {
    patches: BTreeMap<String, DocumentChecks>,
    is_busy: bool,
}

impl Checks {
    /// For the editor's own questions, with all that the checks have designed and loaded.
    pub fn compiler_of(&self, uri: &Uri) -> DraftCompiler {
        let known = self.patches.get(&uri.0).map(|entry| entry.compiler.clone());
        known.unwrap_or_else(|| DraftCompiler::new(Notices::ignored()))
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.patches.values().flat_map(|entry| &entry.files).cloned().collect()
    }

    pub fn edited(&mut self, document: &Document) {
        self.changed(Some(&document.file));
        if document.source.is_standard() {
            return;
        }
        let entry = self.patches.entry(document.uri.0.clone()).or_insert_with(|| {
            let notices = Notices::new(|notice| client::log(MessageType::Info, notice.to_string()));
            let (files, is_stale) = Default::default();
            let (compiler, edited) = (DraftCompiler::new(notices.once()), Instant::now());
            DocumentChecks {
                compiler,
                files,
                is_stale,
                need: PendingWork::Check,
                deadline: None,
                has_shown_its_own: false,
                do_tests_compile: false,
                edited,
            }
        });
        entry.edited = Instant::now();
        entry.start_over();
    }

    pub fn closed(&mut self, document: &Document) {
        self.patches.remove(&document.uri.0).iter_mut().for_each(DocumentChecks::start_over);
        self.changed(Some(&document.file));
    }

    /// Has the patches checked again that may use `file`, or any other file at all.
    pub fn changed(&mut self, file: Option<&Path>) {
        for entry in self.patches.values_mut() {
            let mut used = entry.files.iter();
            if entry.need == PendingWork::Check
                || used.any(|own| file.is_none_or(|file| own == file))
            {
                entry.start_over();
            }
        }
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.patches.values().filter_map(|entry| entry.deadline).min()
    }

    /// For the checker, once it has handed back its last. The patch that is being typed goes first.
    pub fn next_slow_task(&mut self, documents: &Documents) -> Option<CheckTask> {
        let waiting = self
            .patches
            .iter()
            .filter(|(_, own)| own.need != PendingWork::Nothing && !self.is_busy);
        let (uri, entry) =
            waiting.max_by_key(|(_, own)| (own.need == PendingWork::Check, own.edited))?;
        let work =
            if entry.need == PendingWork::Check { CheckKind::Check } else { CheckKind::Designs };
        let task = entry.task(uri, documents, work)?;
        self.is_busy = true;
        Some(task)
    }

    pub fn next_quick_task(&mut self, documents: &Documents) -> Option<CheckTask> {
        self.patches.iter_mut().find_map(|(uri, entry)| {
            entry.deadline.take_if(|deadline| *deadline <= Instant::now())?;
            entry.task(uri, documents, CheckKind::QuickCheck)
        })
    }

    /// The diagnostics to show, if they are of the present text. A quick check that finds none
    /// counts only if the patch `shows_any`, which are then of an earlier text.
    pub fn finished(&mut self, task: CheckTask, shows_any: bool) -> Option<Vec<Diagnostic>> {
        let is_early = matches!(task.work, CheckKind::QuickCheck | CheckKind::BeforeTests);
        self.is_busy &= is_early;
        let entry = self.patches.get_mut(&task.document.uri.0)?;
        let is_present = !task.is_stale.load(Relaxed);
        if is_early {
            (is_present && entry.need == PendingWork::Check && !entry.has_shown_its_own)
                .then_some(())?;
            let found = task.diagnostics?;
            entry.has_shown_its_own = task.work == CheckKind::BeforeTests && entry.do_tests_compile;
            let is_news = task.work == CheckKind::QuickCheck && (shows_any || !found.is_empty());
            return (is_news || entry.has_shown_its_own).then_some(found);
        }
        // Even a stale task's designs are likely to be those of the next text.
        entry.compiler = task.compiler;
        is_present.then_some(())?;
        if task.work == CheckKind::Check {
            entry.files = entry.compiler.files_asked_for().into();
        }
        let has_errors =
            task.diagnostics.iter().flatten().any(|one| one.severity == Severity::Error);
        if task.has_reached_tests {
            entry.do_tests_compile = !has_errors;
        }
        (entry.need, entry.deadline) =
            (if has_errors { PendingWork::Designs } else { PendingWork::Nothing }, None);
        task.diagnostics
    }
}

impl DocumentChecks {
    fn start_over(&mut self) {
        std::mem::take(&mut self.is_stale).store(true, Relaxed);
        self.has_shown_its_own = false;
        (self.need, self.deadline) = (PendingWork::Check, Some(Instant::now() + QUICK_CHECK_DELAY));
    }

    fn task(&self, uri: &str, documents: &Documents, work: CheckKind) -> Option<CheckTask> {
        Some(CheckTask {
            document: documents.get(&Uri(uri.into()))?.clone(),
            documents: documents.clone(),
            compiler: self.compiler.clone(),
            is_stale: self.is_stale.clone(),
            work,
            has_reached_tests: false,
            diagnostics: None,
        })
    }
}
