//! Runs tests.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use velour_core::contract::InstructionSet;
use velour_core::data::{Decibels, Time};
use velour_core::rate::SampleRate;
use velour_core::schedule::Schedule;
use velour_patchlang::CompiledPatch;
use velour_patchlang::testing::{Expectation, Measure, Stimulus, Test};
use velour_runtime::bundle::names;
use velour_runtime::files::golden_folder;
use velour_runtime::instance::LivePatch;
use velour_runtime::render::{Ending, RenderOptions, Rendering};
use velour_runtime::spelling::with_slashes;
use velour_runtime::stream::Clip;
use velour_runtime::{CachingCompiler, Failure, Result};

use super::case::Case;
use super::{evidence, figures, golden, stimulus};
use crate::parallel;

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub compiler: &'a (dyn Fn() -> CachingCompiler + Sync),
    pub rate_hz: u32,
    pub instructions: InstructionSet,
    /// Whether goldens that are missing or differ are written.
    pub update: bool,
    /// The folder in which a failure leaves its audio and plots.
    pub failures: &'a Path,
}

#[derive(Default)]
pub struct Verdict {
    /// A line for each expectation that is not met.
    pub failures: Vec<String>,
    /// What kept the test from running.
    pub error: Option<Failure>,
    pub updated: Option<PathBuf>,
    /// Where a failure has left its audio and plots.
    pub evidence: Option<Result<String>>,
    /// What the patch gave and the golden that it differs from, until they are written.
    actual: Option<Clip>,
    golden: Option<Clip>,
    pub took: Duration,
}

impl Verdict {
    pub fn has_passed(&self) -> bool {
        self.failures.is_empty() && self.error.is_none()
    }
}

impl Runner<'_> {
    /// In parallel. `report` is called as each one ends.
    pub fn run_all(
        &self,
        cases: &[Case],
        report: &(dyn Fn(&Case, &Verdict) -> Result<()> + Sync),
    ) -> Result<Vec<Verdict>> {
        let run = |case: &Case| {
            let verdict = self.run(case);
            report(case, &verdict).map(|()| verdict)
        };
        parallel::map(cases, run).into_iter().collect()
    }

    fn run(&self, case: &Case) -> Verdict {
        let (start, mut verdict) = (Instant::now(), Verdict::default());
        verdict.error = self.judge(case, &mut verdict).err();
        if verdict.golden.is_some() {
            verdict = self.passed_as_written(case).unwrap_or(verdict);
        }
        verdict.took = start.elapsed();
        let (actual, golden) = (verdict.actual.take(), verdict.golden.take());
        let failed = actual.filter(|_| !verdict.has_passed());
        verdict.evidence =
            failed.map(|actual| evidence::leave(self.failures, case, &actual, golden));
        verdict
    }

    /// A golden may be from before its loops were rearranged, and hold mostly their rounding errors.
    fn passed_as_written(&self, case: &Case) -> Option<Verdict> {
        let (compiler, patch, _) = self.compile(&case.path, case.index).ok()?;
        let (runner, mut verdict) =
            (Self { instructions: self.instructions.as_written(), ..*self }, Verdict::default());
        let has_passed = Schedule::rearranges(patch.program.circuit())
            && runner.judge(case, &mut verdict).is_ok()
            && verdict.has_passed();
        has_passed.then(|| {
            compiler.notices().note(format!(
                "\"{}\" matches its golden only with the sums of its short loops rounded as they are written; `--update` writes it as they now run",
                case.name
            ));
            verdict
        })
    }

    fn judge(&self, case: &Case, verdict: &mut Verdict) -> Result<()> {
        let (compiler, patch, test) = self.compile(&case.path, case.index)?;
        let actual =
            &*verdict.actual.insert(self.render(&compiler, &patch, &test.stimulus, test.length)?);
        let mut response =
            (test.stimulus == Stimulus::Impulse && test.length.is_none()).then(|| actual.clone());
        for (location, expectation) in &test.expectations {
            let failure = match expectation {
                Expectation::Golden { path, tolerance } => {
                    let path = match path {
                        Some(path) => path.clone(),
                        None => self.default_golden(case, &compiler, actual, *tolerance)?,
                    };
                    match golden::check(&compiler, &path, actual, *tolerance) {
                        Some(_) if self.update && compiler.is_bundled() => {
                            Some("the golden is missing or differs, and a bundle is not updated; unpack it".into())
                        }
                        Some(_) if self.update && actual.peak() == 0.0 => {
                            Some("the render is silent, so its golden would prove nothing; give it a longer `length`, or expect `peak`".into())
                        }
                        Some(_) if self.update => {
                            let input = if let Stimulus::File(input) = &test.stimulus {
                                Some(input)
                            } else {
                                None
                            };
                            let path = with_slashes(&path);
                            golden::write(
                                &path,
                                actual,
                                compiler.files_read().chain(input),
                                compiler.notices(),
                            )?;
                            let spoilt = golden::check(&compiler, &path, actual, *tolerance);
                            verdict.updated = Some(path);
                            spoilt.map(|_| "the golden's format clips or rounds this render; name it .wav".into())
                        }
                        Some(golden::Mismatch { problem, golden }) => {
                            verdict.golden = golden;
                            Some(problem)
                        }
                        None => None,
                    }
                }
                Expectation::Figure(claim)
                    if matches!(claim.measure, Measure::Peak | Measure::Rms | Measure::Latency) =>
                {
                    figures::check(claim, actual, &patch)
                }
                Expectation::Figure(claim) => {
                    let clip = match response.take() {
                        Some(clip) => clip,
                        None => self.render(&compiler, &patch, &Stimulus::Impulse, None)?,
                    };
                    figures::check(claim, response.insert(clip), &patch)
                }
            };
            verdict.failures.extend(failure.map(|failure| format!("{location}: {failure}")));
        }
        Ok(())
    }

    fn compile(
        &self,
        path: &Path,
        index: Option<usize>,
    ) -> Result<(CachingCompiler, CompiledPatch, Test)> {
        let mut compiler = (self.compiler)();
        compiler.test = index;
        let (mut patch, _) = compiler.compile_runnable(path, self.rate_hz)?;
        let changed = || Failure::reading(path, "it changed while it was being tested");
        let test = patch.test.take().ok_or_else(changed)?;
        Ok((compiler, patch, test))
    }

    /// Tests whose names give one slug are told apart by a mark. Their goldens may also be numbered,
    /// in an order that the tests no longer have.
    fn default_golden(
        &self,
        case: &Case,
        compiler: &CachingCompiler,
        actual: &Clip,
        tolerance: Decibels,
    ) -> Result<PathBuf> {
        let folder = golden_folder(Path::new(compiler.main_source()?.name()));
        let [marked, numbered] =
            [&case.marked_slug(), &case.slug].map(|slug| folder.join(format!("{slug}.wav")));
        let fits =
            |path: &Path, clip: &Clip| golden::check(compiler, path, clip, tolerance).is_none();
        // Windows takes `aux.wav` for a device.
        let is_unfit = !names::is_portable(&case.slug) && !compiler.can_find(&numbered);
        if compiler.can_find(&marked)
            || is_unfit
            || (self.update && !case.rivals.is_empty() && !compiler.is_bundled())
        {
            return Ok(marked);
        } else if case.rivals.is_empty() || fits(&numbered, actual) {
            return Ok(numbered);
        }
        for (index, slug) in &case.rivals {
            let path = folder.join(format!("{slug}.wav"));
            // If the rival matches too, this test has come to sound like it.
            let rival = || {
                let (compiler, patch, test) = self.compile(&case.path, Some(*index))?;
                self.render(&compiler, &patch, &test.stimulus, test.length)
            };
            if fits(&path, actual) && !rival().is_ok_and(|rival| fits(&path, &rival)) {
                compiler.notices().note(format!(
                    "\"{}\" matches {}, which is numbered for another test, so their order is taken to have changed; `--update` names their goldens for good",
                    case.name,
                    path.display()
                ));
                return Ok(path);
            }
        }
        Ok(if compiler.can_find(&numbered) { numbered } else { marked })
    }

    fn render(
        &self,
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
        stimulus: &Stimulus,
        length: Option<Time>,
    ) -> Result<Clip> {
        let ending = length.map_or(Ending::RungOut, |length| {
            Ending::Length(SampleRate::new(patch.rate_hz).whole_samples(length) as u64)
        });
        let (input, mut options) = (
            stimulus::open(stimulus, patch.rate_hz, compiler)?,
            RenderOptions::new(ending, self.instructions, compiler.notices().clone()),
        );
        let live = LivePatch::of_compiled_text(patch.clone(), compiler.clone());
        let patch = options.automate(live, patch.automation.clone())?;
        Clip::collect(&mut Rendering::new(patch, input, "the test's input", options)?)
    }
}
