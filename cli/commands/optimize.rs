//! `velour optimize`: moves params towards a figure, a room or a test.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clap::{ArgGroup, Args};
use velour_acoustics::measure::Provenance;
use velour_core::call::Value;
use velour_core::{Fault, text};
use velour_files::audio::{AudioReader, PIPE, is_audio};
use velour_files::bundle::is_bundle;
use velour_files::disk::read_bytes;
use velour_files::stream::Clip;
use velour_files::{Failure, Notices, Result, inputs, staged};
use velour_lab::optimize::{self, Job, Optimized};
use velour_lab::{backups, subject::Subject};
use velour_patchlang::Source;
use velour_runtime::instance::LivePatch;

use super::Outcome;
use crate::flags::PatchFlags;
use crate::terminal;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(Args)]
#[command(group(ArgGroup::new("aim").required(true).multiple(true)))]
pub struct Optimize {
    /// The .vel file
    patch: PathBuf,

    /// The params that may change, as in `--vary matrix,feed`
    #[arg(long, value_name = "PARAMS", value_delimiter = ',', required = true)]
    vary: Vec<String>,

    /// Make a figure small, as in `ringing` or `'t30(4kHz)'`; repeatable
    #[arg(long, value_name = "FIGURE", group = "aim")]
    minimize: Vec<String>,

    /// Make a figure large; repeatable
    #[arg(long, value_name = "FIGURE", group = "aim")]
    maximize: Vec<String>,

    /// Match a measured impulse response's decay, level and echo density
    #[arg(long, value_name = "ROOM", group = "aim")]
    like: Option<PathBuf>,

    /// Meet the expectations of the patch's test with this name; repeatable
    #[arg(long, value_name = "NAME", group = "aim")]
    test: Vec<String>,

    /// The patch to write, with the values that were found as its defaults
    #[arg(short, long, value_name = "OUT.vel")]
    output: PathBuf,

    /// Chooses the random steps. One seed always gives the same result
    #[arg(long, default_value = "0", allow_negative_numbers = true)]
    seed: i64,

    /// Multiplies the work that the search may do
    #[arg(long, value_name = "FACTOR", default_value = "1")]
    effort: f64,

    /// Print the report as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

impl Optimize {
    pub fn run(self) -> Result<Outcome> {
        let (output, notices) = (&*self.output, terminal::notices());
        if is_bundle(&self.patch) {
            let fault = Fault::new("a bundle has no text to write the values into");
            return Err(Failure::Usage(fault.hint("`velour unpack` writes out its patch")));
        } else if output == Path::new(PIPE)
            || is_bundle(output)
            || output.extension().is_none_or(|own| own != "vel") && is_audio(output)
        {
            return Err(Failure::Usage(
                Fault::new("`optimize` writes a patch").hint("name the output .vel"),
            ));
        }
        let like = self.like.as_deref().map(|path| room(path, &notices)).transpose()?;
        let live =
            self.flags.live(&self.patch, like.as_ref().map(|own| own.response.format.rate_hz))?;
        let original = read_bytes(&self.patch)?;
        staged::check(output)?;
        // Whatever would keep the result from being saved shows before the search.
        self.contents(&live, original.bytes(), &[])?;

        terminal::stop_on_interrupt(&IS_INTERRUPTED);
        let job = Job {
            vary: self.vary.iter().map(|name| name.trim().into()).collect(),
            minimize: self.minimize.clone(),
            maximize: self.maximize.clone(),
            like,
            tests: self.test.clone(),
            seed: self.seed,
            effort: self.effort,
            instructions: velour_runtime::instruction_set()?,
        };
        let bar = terminal::Progress::start();
        let go_on = |share: f64| {
            bar.reach_share(share, "optimising");
            !IS_INTERRUPTED.load(Relaxed)
        };
        let Optimized { values, report } =
            optimize::run(&job, live.compiler(), live.patch(), &go_on)?;
        bar.finish();
        backups::write(output, &self.contents(&live, original.bytes(), &values)?, &notices)?;
        report.warning().into_iter().for_each(|warning| notices.warn(warning));
        match self.json {
            true => terminal::print_json(&report.json())?,
            false => terminal::print(&report.text())?,
        }
        let is_interrupted = IS_INTERRUPTED.load(Relaxed);
        let which = if is_interrupted { ", the best before the interruption" } else { "" };
        terminal::say(&format!("wrote {}{which}", output.display()));
        Ok(match (report.meets_tests, is_interrupted) {
            (false, _) => Outcome::Failure,
            (true, true) => Outcome::Interrupted,
            (true, false) => Outcome::Success,
        })
    }

    /// Of the output, in the encoding and with the line ends of the `original`.
    fn contents(
        &self,
        live: &LivePatch,
        original: &[u8],
        values: &[(String, Value)],
    ) -> Result<Vec<u8>> {
        let sources = live.compiler().sources();
        let folder = self.output.parent().filter(|_| sources.paths().count() > 1);
        let text = optimize::text::with_defaults(sources.main()?, live.patch(), values, folder);
        if values.is_empty() && folder.is_some() {
            let mut compiler = self.flags.compiler_with(Notices::ignored());
            compiler.memo = live.compiler().memo.clone();
            compiler.compile(Source::new(&self.output, &text), live.patch().rate_hz).map_err(
                |_| {
                    Fault::new(format!(
                        "{} would not find the patch's files",
                        self.output.display()
                    ))
                    .hint("write it beside the patch")
                },
            )?;
        }
        Ok(text::encode_like(original, &text).unwrap_or_else(|| text.into_bytes()))
    }
}

fn room(path: &Path, notices: &Notices) -> Result<Subject> {
    inputs::record(path);
    let response = Clip::collect(&mut AudioReader::open(path, notices)?)?;
    Ok(Subject {
        name: path.display().to_string(),
        response,
        origin: Provenance::Recording,
        onset_s: None,
    })
}
