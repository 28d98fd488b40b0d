//! `velour check`: compiles patches, and reports their ports, params and loops.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_files::Result;
use velour_lab::parallel::AllCores;
use velour_linear::stability::Effort;
use velour_runtime::compiler::DEFAULT_RATE_HZ;
use velour_runtime::handling::ParamHandling;
use velour_runtime::{choices, presets, ranges, stability};

use super::Outcome;
use super::check_report::{CheckReport, Checked};
use crate::flags::PatchFlags;
use crate::terminal;

#[derive(Args)]
pub struct Check {
    /// The .vel files, or bundles
    #[arg(required = true, value_name = "PATCH")]
    patches: Vec<PathBuf>,

    /// Print one line of JSON for each patch
    #[arg(long)]
    json: bool,

    /// Also try the stability at the corners of the params' ranges, and at a sample between them
    #[arg(long)]
    ranges: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

impl Check {
    pub fn run(self) -> Result<Outcome> {
        let mut outcome = Outcome::Success;
        for path in &self.patches {
            let compiled = self.compile_with_tests(path);
            match &compiled {
                Ok(Checked { warnings, .. }) => terminal::show_diagnostics(warnings),
                Err(error) => {
                    terminal::show_error(error);
                    outcome = Outcome::Failure;
                }
            }
            let report = CheckReport::new(path, compiled);
            if self.json {
                terminal::print_json(&report)?;
            } else if report.ok {
                terminal::print(&report.text())?;
            }
        }
        Ok(outcome)
    }

    /// The patch as it runs, once each of its choices, presets and tests compiles too.
    fn compile_with_tests(&self, path: &Path) -> Result<Checked> {
        let (mut compiler, rate_hz) = (self.flags.compiler(), self.flags.rate_or(None));
        let (patch, mut warnings) = compiler.compile_file(path, rate_hz)?;
        let handlings = ParamHandling::of_all(&compiler, &patch);
        let loops = stability::of(&patch, Effort::Quick);
        warnings.extend(stability::warnings(&patch, &loops));
        let mut ranges = self.ranges.then(|| ranges::check(&compiler, &patch, &AllCores));
        warnings.extend(ranges.iter_mut().flat_map(|ranges| ranges.warnings.drain(..)));
        warnings.extend(choices::try_all(&mut compiler, &patch, rate_hz)?);
        presets::try_all(&mut compiler, &patch, rate_hz)?;
        compiler.settings.clear();
        compiler.moved.clear();
        for test in 0..patch.test_count {
            compiler.test = Some(test);
            compiler.recompile(DEFAULT_RATE_HZ)?;
        }
        Ok(Checked { patch, handlings, loops, ranges, warnings })
    }
}
