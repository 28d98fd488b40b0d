//! Finds and runs the `test` blocks of patches.

mod figures;
mod golden;
mod stimulus;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_patchlang::CompiledPatch;
use velour_patchlang::testing::{Expectation, Measure, Stimulus};
use walkdir::WalkDir;

use crate::render::{Ending, RenderOptions, Rendering};
use crate::stream::Clip;
use crate::{CachingCompiler, Failure, Notices, Result};

/// One test of one file.
#[derive(Clone, Debug)]
pub struct Case {
    pub path: PathBuf,
    pub name: String,
    /// Its place among the file's tests; `None` stands for a file that does not parse.
    index: Option<usize>,
    /// What its files are called: its name, made fit for that and unlike the others of its patch.
    pub slug: String,
}

#[derive(Clone, Copy)]
pub struct Runner<'a> {
    pub compiler: &'a (dyn Fn() -> CachingCompiler + Sync),
    pub rate_hz: u32,
    pub instructions: InstructionSet,
    /// Whether goldens that are missing or differ are written.
    pub update: bool,
}

#[derive(Default)]
pub struct Verdict {
    /// A line for each expectation that is not met.
    pub failures: Vec<String>,
    /// What kept the test from running.
    pub error: Option<Failure>,
    pub updated: Option<PathBuf>,
    /// What the patch gave, and the golden that it differs from. Only a failure keeps them.
    pub actual: Option<Clip>,
    pub golden: Option<Clip>,
    pub took: Duration,
}

impl Verdict {
    pub fn has_passed(&self) -> bool {
        self.failures.is_empty() && self.error.is_none()
    }
}

/// The tests of these files and of the patches under these folders, in an order that is the same on
/// every machine. Hidden folders and those called `target` are left out.
pub fn find(paths: &[PathBuf], compiler: &mut CachingCompiler) -> Result<Vec<Case>> {
    let (mut files, mut known) = (BTreeSet::new(), BTreeSet::new());
    for root in paths {
        let is_wanted = |entry: &walkdir::DirEntry| {
            entry.depth() == 0
                || !(entry.file_name().as_encoded_bytes().starts_with(b".")
                    || entry.file_name() == "target")
        };
        for entry in WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(is_wanted) {
            let entry = entry.map_err(|error| {
                Failure::reading(
                    error.path().unwrap_or(root),
                    error.io_error().map_or(error.to_string(), ToString::to_string),
                )
            })?;
            let (path, is_named) = (entry.path(), entry.depth() == 0);
            let is_patch = is_named
                || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vel"));
            if is_patch
                && !path.is_dir()
                && known.insert(path.canonicalize().unwrap_or(path.into()))
            {
                files.insert(path.strip_prefix(".").unwrap_or(path).to_owned());
            }
        }
    }
    let mut cases = Vec::new();
    for path in files {
        let Ok(names) = compiler.test_names(&path) else {
            cases.push(Case { path, name: "(the file)".into(), index: None, slug: String::new() });
            continue;
        };
        let mut slugs = BTreeSet::new();
        for (index, name) in names.into_iter().enumerate() {
            let numbered = (2..).map(|number| format!("{}-{number}", slug(&name)));
            let slug = std::iter::once(slug(&name))
                .chain(numbered)
                .find(|slug| slugs.insert(slug.clone()))
                .unwrap_or_default();
            cases.push(Case { path: path.clone(), name, index: Some(index), slug });
        }
    }
    Ok(cases)
}

/// Stored goldens are found by this, so it must never change.
fn slug(name: &str) -> String {
    let lower: String = name.to_lowercase().chars().take(60).collect();
    let words: Vec<&str> = lower
        .split(|character: char| !character.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    if words.is_empty() { "test".into() } else { words.join("-") }
}

impl Case {
    fn default_golden(&self) -> PathBuf {
        let folder = self.path.parent().unwrap_or(Path::new("")).join("goldens");
        folder.join(self.path.file_stem().unwrap_or_default()).join(format!("{}.wav", self.slug))
    }
}

impl Runner<'_> {
    pub fn run(&self, case: &Case) -> Verdict {
        let (start, mut verdict) = (Instant::now(), Verdict::default());
        verdict.error = self.judge(case, &mut verdict).err();
        if verdict.has_passed() {
            (verdict.actual, verdict.golden) = (None, None);
        }
        Verdict { took: start.elapsed(), ..verdict }
    }

    fn judge(&self, case: &Case, verdict: &mut Verdict) -> Result<()> {
        let mut compiler = (self.compiler)();
        compiler.test = case.index;
        let (mut patch, _) = compiler.compile_runnable(&case.path, self.rate_hz)?;
        let Some(test) = patch.test.take() else {
            return Err(Failure::reading(&case.path, "it changed while it was being tested"));
        };
        let actual = &*verdict.actual.insert(self.render(&patch, &test.stimulus, test.length)?);
        let mut response =
            (test.stimulus == Stimulus::Impulse && test.length.is_none()).then(|| actual.clone());
        for (location, expectation) in &test.expectations {
            let failure = match expectation {
                Expectation::Golden { path, tolerance } => {
                    let path = path.clone().unwrap_or_else(|| case.default_golden());
                    match golden::check(&path, actual, *tolerance) {
                        Some(_) if self.update && actual.peak() == 0.0 => {
                            Some("the render is silent, so its golden would prove nothing; give it a longer `length`, or expect `peak`".into())
                        }
                        Some(_) if self.update => {
                            let input = if let Stimulus::File(input) = &test.stimulus {
                                Some(input)
                            } else {
                                None
                            };
                            golden::write(
                                &path,
                                actual,
                                compiler.files_read().iter().chain(input),
                            )?;
                            let spoilt = golden::check(&path, actual, *tolerance);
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
                        None => self.render(&patch, &Stimulus::Impulse, None)?,
                    };
                    figures::check(claim, response.insert(clip), &patch)
                }
            };
            verdict.failures.extend(failure.map(|failure| format!("{location}: {failure}")));
        }
        Ok(())
    }

    fn render(
        &self,
        patch: &CompiledPatch,
        stimulus: &Stimulus,
        length: Option<Time>,
    ) -> Result<Clip> {
        let ending = length.map_or(Ending::RungOut, |length| {
            Ending::Length(SampleRate::new(patch.rate_hz).whole_samples(length) as u64)
        });
        let (input, options) = (
            stimulus::open(stimulus, patch.rate_hz)?,
            RenderOptions::new(ending, self.instructions, Notices::ignored()),
        );
        Clip::collect(&mut Rendering::new(patch.clone(), input, "the test's input", options)?)
    }
}
