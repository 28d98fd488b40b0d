//! Runs tests.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use velour_core::contract::InstructionSet;
use velour_files::portable_paths::{resolve_spelling, with_slashes};
use velour_files::search::identity;
use velour_files::stream::Clip;
use velour_files::{Failure, Result, inputs, staged};
use velour_patchlang::testing::{Expectation, Stimulus, Test};
use velour_patchlang::{CompiledPatch, Location};
use velour_runtime::{CachingCompiler, stability};

use super::case::Case;
use super::default_golden::GoldenFile;
use super::golden::{self, GoldenCheck, Mismatch};
use super::golden_uses::{self, GoldenUse};
use super::patch_files::{PatchFile, PatchFiles};
use super::{artifacts, figures, stimulus};
use crate::parallel;
use crate::residual::Residual;

pub struct Runner<'a> {
    pub compiler: &'a (dyn Fn() -> CachingCompiler + Sync),
    pub rate_hz: u32,
    pub instructions: InstructionSet,
    /// Whether goldens that are missing or differ are written.
    pub update: bool,
    /// The folder in which a failure leaves its audio and plots.
    pub failures: &'a Path,
}

/// What `--update` did to a golden.
pub enum Update {
    Written(PathBuf),
    Renamed { from: PathBuf, to: PathBuf },
}

#[derive(Default)]
pub struct TestResult {
    /// A line for each expectation that is not met.
    pub failures: Vec<String>,
    /// What kept the test from running.
    pub error: Option<Failure>,
    pub update: Option<Update>,
    /// Where a failure has left its audio and plots.
    pub artifacts: Option<Result<String>>,
    /// What the patch gave and the golden that it differs from, until they are written.
    actual: Option<Clip>,
    golden: Option<Clip>,
    pub took: Duration,
}

impl TestResult {
    pub fn has_passed(&self) -> bool {
        self.failures.is_empty() && self.error.is_none()
    }
}

impl Runner<'_> {
    /// Runs `cases`, which are some of `all`, in parallel. `report` is called as each one ends.
    pub fn run_all(
        &self,
        cases: &[Case],
        all: &[Case],
        report: &(dyn Fn(&Case, &TestResult) -> Result<()> + Sync),
    ) -> Result<Vec<TestResult>> {
        let files = PatchFiles::new(all, self.compiler);
        let surveyed =
            parallel::map(if self.update { all } else { &[] }, |case| self.prepare(case, &files));
        let mut goldens = Vec::new();
        for (case, found) in all.iter().zip(surveyed) {
            goldens.extend(
                found
                    .iter()
                    .flat_map(|(test, default)| golden_uses::goldens_of(case, test, default)),
            );
        }
        let files = PatchFiles::new(cases, self.compiler);
        let run = |case: &Case| {
            let result = self.run(case, &files, &goldens);
            report(case, &result).map(|()| result)
        };
        let outcomes = parallel::map(cases, run).into_iter().collect();
        goldens.iter().for_each(|golden| inputs::record(&golden.file));
        outcomes
    }

    /// The test and its default golden. Compiling it records the files that it loads as inputs.
    fn prepare(&self, case: &Case, files: &PatchFiles<'_>) -> Option<(Test, PathBuf)> {
        let file = files.take(case).ok()?;
        let (_, _, test) = self.compile(case, &file).ok()?;
        Some((test, file.goldens.default_of(case, self.update).path))
    }

    /// Says so if another test has the golden at `path`, and would fail if `actual` were written there.
    fn conflict(
        &self,
        case: &Case,
        path: &Path,
        actual: &Clip,
        goldens: &[GoldenUse<'_>],
    ) -> Option<String> {
        let file = identity(&resolve_spelling(path));
        let is_other = |other: &Case| (&other.path, other.index) != (&case.path, case.index);
        let differs = |GoldenUse { case, tolerance_db, .. }: &&GoldenUse<'_>| {
            self.render_test(case).is_ok_and(|own| {
                own.format != actual.format
                    || Residual::new(actual, &own).first_over(*tolerance_db).is_some()
            })
        };
        let mut others = goldens.iter().filter(|other| other.file == file && is_other(other.case));
        let other = others.find(differs)?.case;
        Some(format!(
            "{} is also the golden of \"{}\" in {}, which sounds different, so it is not written; give each test its own",
            path.display(),
            other.name,
            other.path.display()
        ))
    }

    fn run(&self, case: &Case, files: &PatchFiles<'_>, goldens: &[GoldenUse<'_>]) -> TestResult {
        let (start, mut result) = (Instant::now(), TestResult::default());
        result.error =
            files.take(case).and_then(|file| self.judge(case, &file, goldens, &mut result)).err();
        result.took = start.elapsed();
        let (actual, golden) = (result.actual.take(), result.golden.take());
        let failed = actual.filter(|_| !result.has_passed());
        result.artifacts =
            failed.map(|actual| artifacts::leave(self.failures, case, &actual, golden));
        result
    }

    fn judge(
        &self,
        case: &Case,
        patch_file: &PatchFile,
        goldens: &[GoldenUse<'_>],
        result: &mut TestResult,
    ) -> Result<()> {
        let (compiler, patch, test) = self.compile(case, patch_file)?;
        let verdict = |(location, expectation): &(Location, Expectation)| match expectation {
            &Expectation::Stability { is_lossless } => {
                Some(format!("{location}: {}", stability::unmet(&patch, is_lossless)?))
            }
            _ => None,
        };
        // A loop that grows or never decays would spoil the render, and needs none.
        result.failures.extend(test.expectations.iter().filter_map(verdict));
        if test.expectations.iter().all(|own| matches!(own.1, Expectation::Stability { .. })) {
            return Ok(());
        }
        let actual = &*result.actual.insert(stimulus::render(
            &compiler,
            &patch,
            &test.stimulus,
            test.length,
            self.instructions,
        )?);
        let mut response =
            (test.stimulus == Stimulus::Impulse && test.length.is_none()).then(|| actual.clone());
        for (location, expectation) in &test.expectations {
            let failure = match expectation {
                Expectation::Golden { path, tolerance } => {
                    let file = match path {
                        Some(path) => GoldenFile { path: path.clone(), numbered: Vec::new() },
                        None => patch_file.goldens.default_of(case, self.update),
                    };
                    let check = GoldenCheck { compiler: &compiler, actual, tolerance: *tolerance };
                    if self.update && !compiler.sources().is_bundled() {
                        let (update, failure) = self.update_golden(case, &check, file, goldens)?;
                        result.update = update;
                        failure
                    } else {
                        let mismatch = self.compare(case, &check, file);
                        mismatch.map(|Mismatch { problem, golden }| {
                            result.golden = golden;
                            problem
                        })
                    }
                }
                Expectation::Stability { .. } => None,
                Expectation::Figure(claim) if !figures::is_of_the_response(claim) => {
                    figures::check(claim, actual, &patch)
                }
                Expectation::Figure(claim) => {
                    let clip = match response.take() {
                        Some(clip) => clip,
                        None => stimulus::render(
                            &compiler,
                            &patch,
                            &Stimulus::Impulse,
                            None,
                            self.instructions,
                        )?,
                    };
                    figures::check(claim, response.insert(clip), &patch)
                }
            };
            result.failures.extend(failure.map(|failure| format!("{location}: {failure}")));
        }
        Ok(())
    }

    fn compare(&self, case: &Case, check: &GoldenCheck<'_>, file: GoldenFile) -> Option<Mismatch> {
        if !file.numbered.is_empty() {
            check.compiler.notices.note(format!(
                "\"{}\" and a test with a like name have numbered goldens, which go by the tests' order; `velour test --update` renames each for the test that it matches",
                case.name
            ));
        }
        if self.update {
            let problem =
                "the golden is missing or differs, and a bundle is not updated; unpack it";
            return check
                .against(&file.path)
                .map(|_| Mismatch { problem: problem.into(), golden: None });
        }
        inputs::record(&resolve_spelling(&file.path));
        check.against(&file.path)
    }

    /// What was done to the golden, and why the test fails all the same.
    fn update_golden(
        &self,
        case: &Case,
        check: &GoldenCheck<'_>,
        GoldenFile { path, numbered }: GoldenFile,
        goldens: &[GoldenUse<'_>],
    ) -> Result<(Option<Update>, Option<String>)> {
        if check.against(&path).is_none() {
            return Ok((None, None));
        } else if let Some(conflict) = self.conflict(case, &path, check.actual, goldens) {
            return Ok((None, Some(conflict)));
        }
        for old in numbered {
            let is_free = goldens.iter().all(|named| named.file != identity(&old))
                && staged::check(&old).is_ok();
            // The rename fails if a test with the same sound has just taken the file.
            if is_free && check.against(&old).is_none() && fs::rename(&old, &path).is_ok() {
                return Ok((Some(Update::Renamed { from: old, to: path }), None));
            }
        }
        if check.actual.peak() == 0.0 {
            let problem = "the render is silent, so its golden would prove nothing; give it a longer `length`, or expect `peak`";
            return Ok((None, Some(problem.into())));
        }
        let path = with_slashes(&path);
        golden::write(&path, check.actual, &check.compiler.notices)?;
        let spoilt = check
            .against(&path)
            .map(|_| "the golden's format clips or rounds this render; name it .wav".into());
        Ok((Some(Update::Written(path)), spoilt))
    }

    fn compile(
        &self,
        case: &Case,
        file: &PatchFile,
    ) -> Result<(CachingCompiler, CompiledPatch, Test)> {
        let mut compiler = file.compiler.clone();
        compiler.test = case.index;
        let (mut patch, _) = compiler.compile_parsed(&case.path, self.rate_hz)?;
        let changed = || Failure::reading(&case.path, "it changed while it was being tested");
        let test = patch.test.take().ok_or_else(changed)?;
        Ok((compiler, patch, test))
    }

    fn render_test(&self, case: &Case) -> Result<Clip> {
        let file = PatchFile::open(&case.path, (self.compiler)())?;
        let (compiler, patch, test) = self.compile(case, &file)?;
        stimulus::render(&compiler, &patch, &test.stimulus, test.length, self.instructions)
    }
}
