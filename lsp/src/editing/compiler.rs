//! Compiles unsaved text, and answers questions about it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use velour_core::call::Registry;
use velour_files::Notices;
use velour_files::bundle::Bundle;
use velour_files::sources::{SourceLoader, Sources};
use velour_linear::stability::Effort;
use velour_patchlang::editor::Queries;
use velour_patchlang::{CompileTarget, Diagnostic, Location, Memo, Source, compile};
use velour_runtime::compiler::DEFAULT_RATE_HZ;
use velour_runtime::stability;

use super::drafts::{DraftLoader, Drafts};

/// A clone shares the designs and files that it has, and costs little.
#[derive(Clone)]
pub struct DraftCompiler {
    registry: Arc<Registry>,
    /// What the text reads its files from, in place of the disk.
    pub bundle: Option<Bundle>,
    notices: Notices,
    /// Those of the latest question, and of the checks since the latest that passed.
    sources: Arc<Sources>,
    cached: Arc<Sources>,
    memo: Memo,
    asked: Vec<PathBuf>,
    /// What the latest check found of each loop, at each place that the loop runs through.
    verdicts: Arc<[(Location, String)]>,
}

impl DraftCompiler {
    pub fn new(notices: Notices) -> Self {
        let (bundle, sources, cached, memo, asked, verdicts) = Default::default();
        Self {
            registry: velour_nodes::registry().into(),
            bundle,
            notices,
            sources,
            cached,
            memo,
            asked,
            verdicts,
        }
    }

    /// The files that the latest question or check has read or looked for.
    pub fn files_asked_for(&self) -> &[PathBuf] {
        &self.asked
    }

    /// The stability of the loop at these `bytes`, if `source` is the text that was last checked.
    pub fn verdict_at(&self, source: &Source, bytes: &Range<usize>) -> Option<&str> {
        let is_here = |(location, _): &&(Location, String)| {
            let (own, own_bytes) = location.in_source();
            own_bytes.start == bytes.start && own.text() == source.text()
        };
        self.verdicts.iter().find(is_here).map(|(_, verdict)| verdict.as_str())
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
            preset: None,
            round_trip_samples: 0,
        };
        let mut disk = SourceLoader::new(self.sources.cleared(), &self.cached, &self.notices);
        self.bundle.iter().for_each(|bundle| _ = disk.open_bundle(bundle.clone()));
        let loader = &mut DraftLoader { drafts, disk: &mut disk, asked: &mut self.asked };
        let answer = query(&mut Queries { target, loader, memo: &mut self.memo });
        self.sources = disk.finish().into();
        answer
    }

    /// What `velour check` says of the patch, its presets and its tests. Before each of those, `go_on` is shown what
    /// has been found, and can end it.
    pub fn check(
        &mut self,
        source: &Source,
        drafts: &Drafts,
        mut go_on: impl FnMut(&[Diagnostic]) -> bool,
    ) -> Option<Vec<Diagnostic>> {
        velour_acoustics::spectrum::forget_plans();
        let (diagnostics, is_whole, verdicts) =
            self.ask(drafts, |Queries { target, loader, memo }| {
                let mut attempt = |(test, preset): (_, Option<&str>)| {
                    compile(
                        source.clone(),
                        CompileTarget { test, preset, ..*target },
                        *loader,
                        memo,
                    )
                };
                let mut own = attempt((None, None));
                let mut verdicts = Vec::new();
                if let Some(patch) = &own.patch {
                    let loops = stability::of(patch, Effort::Quick);
                    own.diagnostics.extend(stability::warnings(patch, &loops));
                    verdicts = stability::by_place(patch, loops);
                }
                let presets = own.patch.iter().flat_map(|patch| &patch.presets);
                let tests = 0..own.patch.as_ref().map_or(0, |patch| patch.test_count);
                let presets = presets.map(|name| (None, Some(name.as_str())));
                for variant in presets.chain(tests.map(|test| (Some(test), None))) {
                    go_on(&own.diagnostics).then_some(())?;
                    let found = attempt(variant);
                    own.diagnostics
                        .extend(found.diagnostics.into_iter().filter(|_| found.patch.is_none()));
                }
                Some((own.diagnostics, own.patch.is_some(), verdicts))
            })?;
        self.verdicts = verdicts.into();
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
