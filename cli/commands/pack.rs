//! `velour pack`: writes a bundle.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::Fault;
use velour_core::fault::counted;
use velour_files::audio::PIPE;
use velour_files::{Failure, Result, bundle, staged};
use velour_runtime::packing;

use crate::flags::PatchFlags;
use crate::terminal;

#[derive(Args)]
pub struct PackBundle {
    /// The .vel file, or a bundle to pack again with other params
    patch: PathBuf,
    /// The bundle to write
    #[arg(short, long, value_name = "OUT.velpack")]
    output: PathBuf,
    #[command(flatten)]
    flags: PatchFlags,
}

impl PackBundle {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let extension = self.output.extension().unwrap_or_default();
        if self.output == Path::new(PIPE) || extension.eq_ignore_ascii_case("vel") {
            let fault =
                Fault::new("`pack` writes a bundle to a file").hint("name the output .velpack");
            return Err(Failure::Usage(fault));
        }
        if self.flags.beat.is_some() {
            terminal::notices()
                .note("a bundle holds no tempo: give `--tempo` when it is played".into());
        }
        let packed = packing::pack(self.flags.compiler(), &self.patch, self.flags.rate_or(None))?;
        let bytes =
            bundle::write(&packed.bundle).map_err(|error| Failure::writing(&self.output, error))?;
        staged::write(&self.output, &bytes)?;

        let bundle::Bundle { files, params, .. } = &packed.bundle;
        let lines = files.keys().map(|name| format!("\n  {name}"));
        let lines = lines.chain(params.iter().map(|(name, value)| format!("\n  {name} = {value}")));
        terminal::print(&format!(
            "wrote {}, with {} and {}:{}",
            self.output.display(),
            counted(files.len(), "file"),
            counted(params.len(), "value"),
            lines.collect::<String>()
        ))
    }
}
