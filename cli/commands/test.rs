//! `velour test`: runs the `test` blocks of patches.

use std::path::PathBuf;

use clap::Args;
use velour_core::Fault;
use velour_core::fault::counted;
use velour_files::search::identity;
use velour_files::{Failure, Result, staged};
use velour_lab::testing::{self, Case, Runner, TestResult, reports};

use super::Outcome;
use crate::flags::PatchFlags;
use crate::terminal;

#[derive(Args)]
pub struct RunTests {
    /// Patches, or folders to search for them
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Write the goldens that are missing or differ
    #[arg(long)]
    update: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Run the I-th of N equal shares of the tests, counted from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = shard)]
    shard: (usize, usize),
    /// Where a failure leaves its audio and plots
    #[arg(long, value_name = "FOLDER", default_value = "velour-failures")]
    failures: PathBuf,
    #[command(flatten)]
    flags: PatchFlags,
}

fn shard(text: &str) -> std::result::Result<(usize, usize), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    numbers
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or_else(|| "expected I/N with I from 1 to N, as in `2/4`".into())
}

impl RunTests {
    pub fn run(self) -> Result<Outcome> {
        terminal::discard_outputs_on_interrupt();
        let all = testing::find(&self.paths, &mut self.flags.compiler())?;
        if all.is_empty() {
            return Err(Fault::new("no tests were found")
                .hint("add one to a patch: `test \"it rings\" { expect golden }`")
                .into());
        }
        self.junit.iter().chain(&self.csv).try_for_each(|report| staged::check(report))?;
        if let Some((junit, csv)) = self.junit.as_ref().zip(self.csv.as_ref())
            && identity(junit) == identity(csv)
            && (junit.is_file() || !junit.exists())
        {
            return Err(Failure::Usage(Fault::new("`--junit` and `--csv` name the same file")));
        }
        let cases: Vec<Case> =
            all.iter().skip(self.shard.0 - 1).step_by(self.shard.1).cloned().collect();
        let notices = terminal::notices().once();
        let compiler = || self.flags.compiler_with(notices.clone());
        let runner = Runner {
            compiler: &compiler,
            rate_hz: self.flags.rate_or(None),
            instructions: velour_runtime::instruction_set()?,
            update: self.update,
            failures: &self.failures,
        };
        let outcomes = runner
            .run_all(&cases, &all, &|case, result| terminal::print(&reports::text(case, result)))?;

        let results: Vec<(&Case, &TestResult)> = cases.iter().zip(&outcomes).collect();
        self.junit.iter().try_for_each(|path| reports::junit(path, &results))?;
        self.csv.iter().try_for_each(|path| reports::csv(path, &results))?;
        let failed = outcomes.iter().filter(|result| !result.has_passed()).count();
        terminal::print(&format!(
            "{}: {} passed, {failed} failed",
            counted(cases.len(), "test"),
            cases.len() - failed
        ))?;
        Ok(if failed == 0 { Outcome::Success } else { Outcome::Failure })
    }
}
