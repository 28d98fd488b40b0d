//! Compiles unsaved text, and answers questions about it.

use std::path::PathBuf;
use std::sync::Arc;

use velour_core::call::Registry;
use velour_files::Notices;
use velour_files::sources::{SourceLoader, Sources};
use velour_patchlang::editor::Queries;
use velour_patchlang::{CompileTarget, Diagnostic, Memo, Source, compile};
use velour_runtime::compiler::DEFAULT_RATE_HZ;

use super::drafts::{DraftLoader, Drafts};

/// A clone shares the designs and files that it has, and costs little.
#[derive(Clone)]
pub struct DraftCompiler {
    registry: Arc<Registry>,
    notices: Notices,
    /// Those of the latest question, and of the checks since the latest that passed.
    sources: Arc<Sources>,
    cached: Arc<Sources>,
    memo: Memo,
    asked: Vec<PathBuf>,
}

impl DraftCompiler {
    pub fn new(notices: Notices) -> Self {
        let (sources, cached, memo, asked) = Default::default();
        Self { registry: velour_nodes::registry().into(), notices, sources, cached, memo, asked }
    }

    /// The files that the latest question or check has read or looked for.
    pub fn files_asked_for(&self) -> &[PathBuf] {
        &self.asked
    }

    pub fn ask<T>(&mut self, drafts: &Drafts, query: impl FnOnce(&mut Queries<'_>) -> T) -> T {
        self.asked.clear();
        self.memo.designs.begin(None);
        let target = CompileTarget {
            registry: &self.registry,
            rate_hz: DEFAULT_RATE_HZ,
            settings: &[],
            moved: &[],
            envelopes: &[],
            test: None,
            round_trip_samples: 0,
        };
        let mut disk = SourceLoader::new(self.sources.cleared(), &self.cached, &self.notices);
        let loader = &mut DraftLoader { drafts, disk: &mut disk, asked: &mut self.asked };
        let answer = query(&mut Queries { target, loader, memo: &mut self.memo });
        self.sources = disk.finish().into();
        answer
    }

    /// What `velour check` says of the patch and its tests. Before each test, `go_on` is shown what
    /// has been found, and can end it.
    pub fn check(
        &mut self,
        source: &Source,
        drafts: &Drafts,
        mut go_on: impl FnMut(&[Diagnostic]) -> bool,
    ) -> Option<Vec<Diagnostic>> {
        velour_acoustics::spectrum::forget_plans();
        let (diagnostics, is_whole) = self.ask(drafts, |Queries { target, loader, memo }| {
            let mut attempt =
                |test| compile(source.clone(), CompileTarget { test, ..*target }, *loader, memo);
            let mut own = attempt(None);
            for test in 0..own.patch.as_ref().map_or(0, |patch| patch.test_count) {
                go_on(&own.diagnostics).then_some(())?;
                let found = attempt(Some(test));
                own.diagnostics
                    .extend(found.diagnostics.into_iter().filter(|_| found.patch.is_none()));
            }
            Some((own.diagnostics, own.patch.is_some()))
        })?;
        // A mistake must not cost the designs that lie behind it.
        if is_whole {
            self.memo.sweep();
            self.cached = self.sources.clone();
        } else {
            self.cached = self.sources.with_files_of(&self.cached).into();
        }
        Some(diagnostics)
    }
}
