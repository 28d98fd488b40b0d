//! Finds a text's mistakes and completions on a thread of its own, with the language server's compiler.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use egui::Color32;
use velour_files::Notices;
use velour_lsp::editing::{DraftCompiler, Drafts};
use velour_patchlang::editor::Completions;
use velour_patchlang::{Diagnostic, Severity, Source};

use crate::adapter::EditorSource;
use crate::guard::WORKER_STACK_BYTES;
use crate::guard::guarded;
use crate::window::look::{ERROR, WARNING};

/// A diagnostic at its place in the text.
#[derive(Clone)]
pub struct Mark {
    pub bytes: Range<usize>,
    /// Counted from 1.
    pub line: usize,
    pub summary: String,
    pub explanation: String,
    is_error: bool,
}

#[derive(Clone)]
struct Request {
    source: Arc<EditorSource>,
    text: String,
    /// Where completions are wanted.
    cursor: Option<usize>,
}

enum Finding {
    Completions(Completions),
    Marks(Vec<Mark>),
}

/// Findings come with the text that they are for.
type AnalysisThread = (Sender<Request>, Receiver<(String, Finding)>, JoinHandle<()>);

#[derive(Default)]
pub struct Analyser {
    thread: Option<AnalysisThread>,
    asked: Option<Request>,
    /// Each with the text that it is for.
    marks: (String, Vec<Mark>),
    completions: Option<(String, Completions)>,
}

impl Analyser {
    /// The same again does nothing.
    pub fn ask(&mut self, source: &Arc<EditorSource>, text: &str, cursor: Option<usize>) {
        let is_known = |own: &Request| {
            Arc::ptr_eq(&own.source, source)
                && own.text == text
                && (cursor.is_none() || own.cursor == cursor)
        };
        match &mut self.asked {
            Some(asked) if is_known(asked) => asked.cursor = cursor,
            asked => {
                let request =
                    asked.insert(Request { source: source.clone(), text: text.into(), cursor });
                self.thread = self.thread.take().or_else(start);
                self.thread.iter().for_each(|(requests, ..)| _ = requests.send(request.clone()));
            }
        }
    }

    /// None while they are of another text.
    pub fn marks(&mut self, text: &str) -> &[Mark] {
        for (text, finding) in self.thread.iter().flat_map(|(_, findings, _)| findings.try_iter()) {
            match finding {
                Finding::Completions(own) => self.completions = Some((text, own)),
                Finding::Marks(own) => self.marks = (text, own),
            }
        }
        if self.marks.0 == text { &self.marks.1 } else { &[] }
    }

    pub fn take_completions(&mut self, text: &str) -> Option<Completions> {
        self.completions.take().filter(|own| own.0 == text).map(|own| own.1)
    }
}

impl Drop for Analyser {
    fn drop(&mut self) {
        if let Some((requests, _, thread)) = self.thread.take() {
            drop(requests);
            _ = thread.join();
        }
    }
}

fn start() -> Option<AnalysisThread> {
    let ((requests, inbox), (outbox, findings)) = (mpsc::channel::<Request>(), mpsc::channel());
    let work = move || {
        let (mut compiler, drafts) = (DraftCompiler::new(Notices::ignored()), Drafts::new());
        while let Ok(first) = inbox.recv() {
            // Of a burst of keys, only the last counts.
            let Request { source: editor, text, cursor } = inbox.try_iter().last().unwrap_or(first);
            let source = editor.with_text(&text);
            compiler.bundle.clone_from(&editor.bundle);
            _ = guarded(|| {
                let send = |finding| _ = outbox.send((source.text().to_owned(), finding));
                if let Some(cursor) = cursor.filter(|_| source.text() == text) {
                    send(Finding::Completions(
                        compiler.ask(&drafts, |queries| queries.completions(&source, cursor)),
                    ));
                }
                let found =
                    compiler.ask(&drafts, |queries| queries.quick_diagnostics(source.clone()));
                send(Finding::Marks(
                    found.iter().filter_map(|one| Mark::of(one, &source)).collect(),
                ));
            });
        }
    };
    let builder =
        thread::Builder::new().name("velour editor".into()).stack_size(WORKER_STACK_BYTES);
    Some((requests, findings, builder.spawn(work).ok()?))
}

impl Mark {
    pub fn colour(&self) -> Color32 {
        if self.is_error { ERROR } else { WARNING }
    }

    /// One in another file is shown at the call that led there.
    fn of(diagnostic: &Diagnostic, source: &Source) -> Option<Self> {
        let mut places =
            [&diagnostic.location].into_iter().chain(diagnostic.calls.iter().map(|call| &call.0));
        let place = places.find(|place| place.file() == source.name())?;
        let (line, Range { start, end }) = (place.line(), place.in_source().1);
        let hint = diagnostic.hint.as_ref().map_or(String::new(), |hint| format!("; {hint}"));
        // An empty place, such as that of a missing bracket, is marked at the character before it.
        let start = if start == end {
            source.text()[..start].trim_end().char_indices().last().map_or(0, |own| own.0)
        } else {
            start
        };
        Some(Self {
            bytes: start..end,
            line,
            summary: format!("Line {line}: {}{hint}", diagnostic.message),
            explanation: format!("{}{hint}", diagnostic.message),
            is_error: diagnostic.severity == Severity::Error,
        })
    }
}
