//! `velour compare`: the differences between two impulse responses.

use std::path::PathBuf;

use clap::Args;
use velour_files::Result;
use velour_lab::comparison::Comparison;

use super::measure_flags::MeasureFlags;
use crate::terminal;

#[derive(Args)]
pub struct Compare {
    /// The reference: an impulse response or a patch
    a: PathBuf,
    /// What to set against it
    b: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: MeasureFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let subjects = self.flags.reader()?.pair(&self.a, &self.b)?;
        let comparison = Comparison::new(subjects, self.flags.resolution(), &terminal::notices())?;
        if let Some(file) = &self.flags.plot {
            file.write(&comparison.sheet(self.flags.channel)?)?;
        }
        if self.json {
            terminal::print_json(&comparison.json())
        } else {
            terminal::print(&comparison.text())
        }
    }
}
