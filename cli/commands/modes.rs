//! `velour modes`: the poles and residues of a linear patch.

use std::path::PathBuf;

use clap::Args;
use velour_files::Result;
use velour_lab::linear::ModalAnalysis;
use velour_lab::plot::Sheet;

use super::response::LinearFlags;
use crate::terminal;

#[derive(Args)]
pub struct FindModes {
    /// The .vel file, or a bundle
    patch: PathBuf,

    #[command(flatten)]
    flags: LinearFlags,
}

impl FindModes {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let (subject, path) = self.flags.open(&self.patch)?;
        let bar = terminal::Progress::start();
        let analysis = ModalAnalysis::of(subject, |share| {
            bar.reach_share(share, "finding poles");
            true
        })?;
        bar.finish();
        if let Some(file) = &self.flags.plot {
            file.write(&Sheet::Modes(&analysis, path))?;
        }
        match self.flags {
            LinearFlags { json: true, .. } => terminal::print_json(&analysis.json()),
            LinearFlags { csv: true, .. } => terminal::print(&analysis.csv()),
            _ => terminal::print(&analysis.text(path)),
        }
    }
}
