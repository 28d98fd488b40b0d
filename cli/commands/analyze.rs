use std::path::PathBuf;

use clap::Args;
use velour_core::data::Time;
use velour_lab::analysis::Analysis;
use velour_lab::analysis_report::{as_csv, as_json, as_text};
use velour_lab::plot::{self, Trace};
use velour_runtime::Result;

use super::measure_flags::MeasureFlags;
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
    #[command(flatten)]
    flags: MeasureFlags,
}

impl Analyze {
    pub fn run(self) -> Result<()> {
        let mut subject = self.flags.reader()?.one(&self.subject)?;
        self.flags.refuse_overwriting(std::slice::from_ref(&subject))?;
        self.onset.into_iter().try_for_each(|onset| subject.set_onset(onset))?;
        let analysis = Analysis::new(&subject.response, self.flags.resolution(), subject.zero);
        let name = subject.name;
        if self.json || self.csv {
            analysis.tell(&name, &terminal::notices());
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
