//! `velour fit`: fits a patch to a measured impulse response.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use velour_files::Result;
use velour_lab::fit::{self, FitContext, FitModel};

use crate::terminal;

#[derive(Subcommand)]
pub enum Fit {
    /// A flutter echo: a feedback loop, beside a response for what does not flutter
    Flutter {
        #[command(flatten)]
        files: FitFiles,
        /// A response of a like room without flutter [default: made from decaying noise]
        #[arg(long, value_name = "DIFFUSE")]
        early: Option<PathBuf>,
    },
    /// A room: its first 100 ms, and feedback delay networks whose decay and size can change
    Fdn {
        #[command(flatten)]
        files: FitFiles,
    },
}

#[derive(Args)]
pub struct FitFiles {
    /// The measured impulse response
    reference: PathBuf,
    /// The patch to write. OUT-early.wav goes beside it
    #[arg(short, long, value_name = "OUT.vel")]
    output: PathBuf,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let (FitFiles { reference, output }, model) = match &self {
            Self::Flutter { files, early } => {
                (files, FitModel::Flutter { diffuse: early.as_deref() })
            }
            Self::Fdn { files } => (files, FitModel::Fdn),
        };
        let (instructions, notices) = (velour_runtime::instruction_set()?, terminal::notices());
        let bar = terminal::Progress::start();
        let progress = |share: f64| {
            bar.reach_share(share, "fitting");
            Ok(())
        };
        let context = FitContext {
            instructions,
            notices,
            reference,
            output,
            progress: &progress,
            memo: Default::default(),
        };
        let report = fit::run(&context, model);
        bar.finish();
        terminal::print(&report?)?;
        terminal::say(&format!(
            "wrote {} and {}",
            output.display(),
            context.early_path().display()
        ));
        Ok(())
    }
}
