//! `velour unpack`: extracts a bundle's files.

use std::path::PathBuf;

use clap::Args;
use velour_files::Result;
use velour_runtime::packing;

use crate::terminal;

#[derive(Args)]
pub struct Unpack {
    /// The .velpack file
    bundle: PathBuf,
    /// The folder to write to. No file in it is replaced
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
}

impl Unpack {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let paths = packing::unpack(&self.bundle, &self.output, &terminal::notices())?;
        let lines: String =
            paths.iter().map(|path| format!("wrote {}\n", path.display())).collect();
        terminal::print(&lines)
    }
}
