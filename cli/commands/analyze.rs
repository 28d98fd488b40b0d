//! `velour analyze`: the acoustic figures of an impulse response or a patch.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::Fault;
use velour_core::data::Time;
use velour_files::audio::PIPE;
use velour_files::{Failure, Result};
use velour_lab::analysis_report::{as_csv, as_json, as_text};
use velour_lab::plot::{self, Trace};
use velour_lab::subject::Subject;

use super::measure_flags::MeasureFlags;
use super::watching::on_each_save;
use crate::{flags, terminal};

#[derive(Args)]
pub struct Analyze {
    /// An impulse response or a patch; `-` is a pipe
    #[arg(value_name = "FILE|PATCH")]
    subject: PathBuf,
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print CSV, with a row for each channel and band
    #[arg(long)]
    csv: bool,
    /// Time zero, from the start of the response [default: where it comes within 20 dB of its peak]
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    onset: Option<Time>,
    /// Measure and plot again on each save, until Ctrl-C
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    flags: MeasureFlags,
}

impl Analyze {
    pub fn run(self) -> Result<()> {
        let reader = self.flags.reader()?;
        if !self.watch {
            return self.report(reader.one(&self.subject)?);
        }
        if self.subject == Path::new(PIPE) {
            return Err(Failure::Usage(Fault::new("`--watch` needs a file, and not a pipe")));
        }
        let mut compiler = reader.compiler();
        on_each_save(&self.subject, || {
            let subject = reader.again(&self.subject, &mut compiler);
            let outcome = subject.and_then(|subject| self.report(subject));
            (outcome, compiler.sources().stamps().clone())
        })
    }

    fn report(&self, mut subject: Subject) -> Result<()> {
        self.onset.into_iter().try_for_each(|onset| subject.set_onset(onset))?;
        let analysis = subject.analysis(self.flags.resolution());
        let name = subject.name;
        if self.json || self.csv {
            analysis.send_notes(&name, &terminal::notices());
        }
        if let Some(file) = &self.flags.plot {
            file.write(&plot::Sheet::Analysis(Trace::new(&name, &analysis, self.flags.channel)?))?;
        }
        match (self.json, self.csv) {
            (true, _) => terminal::print_json(&as_json(&analysis)),
            (_, true) => terminal::print(&as_csv(&name, &analysis)),
            _ => terminal::print(&as_text(&name, &analysis)),
        }
    }
}
