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
use velour_runtime::files::{golden_folder, identity};
use velour_runtime::instance::LivePatch;
use velour_runtime::portable_paths::{resolve_spelling, with_slashes};
use velour_runtime::render::{RenderLength, RenderOptions, Rendering};
use velour_runtime::stream::Clip;
use velour_runtime::{CachingCompiler, Failure, Result, inputs};

use super::case::Case;
use super::survey::{self, GoldenUse};
use super::{evidence, figures, golden, stimulus};
use crate::parallel;
use crate::residual::Residual;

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
    /// Runs `cases`, which are some of `all`, in parallel. `report` is called as each one ends.
    pub fn run_all(
        &self,
        cases: &[Case],
        all: &[Case],
        report: &(dyn Fn(&Case, &Verdict) -> Result<()> + Sync),
    ) -> Result<Vec<Verdict>> {
        let surveyed = parallel::map(if self.update { all } else { &[] }, |case| self.survey(case));
        let mut goldens = Vec::new();
        for (case, found) in all.iter().zip(surveyed) {
            goldens.extend(
                found.iter().flat_map(|(test, default)| survey::goldens_of(case, test, default)),
            );
        }
        let run = |case: &Case| {
            let verdict = self.run(case, &goldens);
            report(case, &verdict).map(|()| verdict)
        };
        let verdicts = parallel::map(cases, run).into_iter().collect();
        goldens.iter().for_each(|golden| inputs::record(&golden.file));
        verdicts
    }

    /// The test and its default golden. Compiling it records the files that it loads as inputs.
    fn survey(&self, case: &Case) -> Option<(Test, PathBuf)> {
        let (compiler, _, test) = self.compile(&case.path, case.index).ok()?;
        let [marked, numbered] = default_goldens(case, &compiler).ok()?;
        let is_marked = !case.rivals.is_empty() || compiler.can_find(&marked);
        Some((test, if is_marked { marked } else { numbered }))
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
            self.render_test(&case.path, case.index).is_ok_and(|own| {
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

    fn run(&self, case: &Case, goldens: &[GoldenUse<'_>]) -> Verdict {
        let (start, mut verdict) = (Instant::now(), Verdict::default());
        verdict.error = self.judge(case, goldens, &mut verdict).err();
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
        let has_passed = Schedule::reassociates(patch.program.circuit())
            && runner.judge(case, &[], &mut verdict).is_ok()
            && verdict.has_passed();
        has_passed.then(|| {
            compiler.notices().note(format!(
                "\"{}\" matches its golden only with the sums of its short loops rounded as they are written; `--update` writes it as they now run",
                case.name
            ));
            verdict
        })
    }

    fn judge(&self, case: &Case, goldens: &[GoldenUse<'_>], verdict: &mut Verdict) -> Result<()> {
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
                    if !self.update {
                        inputs::record(&resolve_spelling(&path));
                    }
                    match golden::check(&compiler, &path, actual, *tolerance) {
                        Some(_) if self.update && compiler.is_bundled() => {
                            Some("the golden is missing or differs, and a bundle is not updated; unpack it".into())
                        }
                        Some(_) if self.update && actual.peak() == 0.0 => {
                            Some("the render is silent, so its golden would prove nothing; give it a longer `length`, or expect `peak`".into())
                        }
                        Some(_) if self.update && let Some(conflict) = self.conflict(case, &path, actual, goldens) => Some(conflict),
                        Some(_) if self.update => {
                            let path = with_slashes(&path);
                            golden::write(&path, actual, compiler.notices())?;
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
        let [marked, numbered] = default_goldens(case, compiler)?;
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
            let path = numbered.with_file_name(format!("{slug}.wav"));
            // If the rival matches too, this test has come to sound like it.
            let rival = || self.render_test(&case.path, Some(*index));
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

    fn render_test(&self, path: &Path, index: Option<usize>) -> Result<Clip> {
        let (compiler, patch, test) = self.compile(path, index)?;
        self.render(&compiler, &patch, &test.stimulus, test.length)
    }

    fn render(
        &self,
        compiler: &CachingCompiler,
        patch: &CompiledPatch,
        stimulus: &Stimulus,
        length: Option<Time>,
    ) -> Result<Clip> {
        let ending = length.map_or(RenderLength::RungOut, |length| {
            RenderLength::Length(SampleRate::new(patch.rate_hz).whole_samples(length) as u64)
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

/// The names that a test's golden can have if it names none: with a mark, and plain or numbered.
fn default_goldens(case: &Case, compiler: &CachingCompiler) -> Result<[PathBuf; 2]> {
    let folder = golden_folder(Path::new(compiler.main_source()?.name()));
    Ok([&case.marked_slug(), &case.slug].map(|slug| folder.join(format!("{slug}.wav"))))
}
