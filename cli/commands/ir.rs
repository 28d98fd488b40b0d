//! `velour ir`: writes a patch's impulse response.

use std::path::PathBuf;

use clap::Args;
use velour_files::Result;
use velour_files::audio::FileTags;
use velour_runtime::render::{self, RenderLength};

use super::output::OutputFlags;
use crate::flags::{ImpulseFlag, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct Ir {
    /// The .vel file, or a bundle
    patch: PathBuf,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    impulse_target: ImpulseFlag,

    #[command(flatten)]
    flags: PatchFlags,
}

impl Ir {
    pub fn run(self) -> Result<()> {
        let patch = self.flags.compile(&self.patch, None)?;
        let file_rate_hz = self.flags.rate_hz.unwrap_or(patch.rate_hz);
        let options = self.output.options(patch.rate_hz, file_rate_hz, RenderLength::RungOut)?;
        let (instructions, target) = (options.instructions, self.impulse_target.into());
        let responses = render::responses(patch.clone(), target, file_rate_hz, options)?;
        self.output.write(responses, FileTags::default(), self.output.peak())?;
        render::report_caveats(&patch, instructions, &terminal::notices());
        Ok(())
    }
}
