//! One compilation of one text, on a worker's thread.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use velour_patchlang::Diagnostic;

use super::workers::guarded;
use crate::documents::{Document, Documents};
use crate::editing::DraftCompiler;

/// After this, what a patch itself gives is shown ahead of what its tests do.
const PARTIAL_RESULT_DELAY: Duration = Duration::from_millis(15);

#[derive(Clone)]
pub struct CheckTask {
    pub document: Arc<Document>,
    pub documents: Documents,
    pub compiler: DraftCompiler,
    pub is_stale: Arc<AtomicBool>,
    pub work: CheckKind,
    pub has_reached_tests: bool,
    pub diagnostics: Option<Vec<Diagnostic>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CheckKind {
    Check,
    QuickCheck,
    /// The first part of a check, which goes on.
    BeforeTests,
    Designs,
}

impl CheckTask {
    /// `hand_in` gets it back when it is done, and perhaps a part before that.
    pub fn run(mut self, hand_in: impl Fn(Self)) {
        let (start, mut part) =
            (Instant::now(), Some(Self { work: CheckKind::BeforeTests, ..self.clone() }));
        let (source, drafts) = (&*self.document.source, &self.documents.drafts());
        let (compiler, is_stale) = (&mut self.compiler, || self.is_stale.load(Relaxed));
        let go_on = |found: &[Diagnostic]| {
            self.has_reached_tests = true;
            if let Some(part) = part.take_if(|_| start.elapsed() > PARTIAL_RESULT_DELAY) {
                hand_in(Self { diagnostics: Some(found.into()), ..part });
            }
            !is_stale()
        };
        let work = || match self.work {
            _ if is_stale() => None,
            CheckKind::Check | CheckKind::BeforeTests => compiler.check(source, drafts, go_on),
            CheckKind::QuickCheck => {
                Some(compiler.ask(drafts, |ask| ask.quick_diagnostics(source.clone())))
            }
            CheckKind::Designs => compiler.ask(drafts, |ask| {
                ask.design(source.clone());
                None
            }),
        };
        self.diagnostics = guarded(work).flatten();
        hand_in(self);
    }
}
