//! `velour fit`: fits a patch to a measured impulse response.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use velour_core::Fault;
use velour_core::data::Time;
use velour_files::{Failure, Result};
use velour_lab::fit::{self, FitContext, FitModel, RoomOptions};

use crate::{flags, terminal};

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
    /// A room: its early part, and feedback delay networks whose decay and size can change
    Fdn {
        #[command(flatten)]
        files: FitFiles,
        /// The delay lines of the larger network: 8, 16, 32, 64 or 128. Fewer cost less, and ring more
        #[arg(long, value_name = "N", default_value_t = 32, allow_negative_numbers = true)]
        lines: i64,
        /// How much of the recording the patch keeps. With 0ms, it has none and no WAV is written
        #[arg(long, value_name = "TIME", default_value = "100ms", value_parser = flags::time)]
        early_length: Time,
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
            Self::Fdn { files, lines, early_length } => {
                (files, FitModel::Fdn(room_options(*lines, *early_length).map_err(Failure::Usage)?))
            }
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
        let early =
            model.has_recording().then(|| format!(" and {}", context.early_path().display()));
        terminal::say(&format!("wrote {}{}", output.display(), early.unwrap_or_default()));
        Ok(())
    }
}

fn room_options(lines: i64, early_length: Time) -> std::result::Result<RoomOptions, Fault> {
    if early_length.samples != 0.0 {
        return Err(Fault::new("`--early-length` is a time in `ms` or `s`, not in samples"));
    }
    RoomOptions::default().with_lines(lines)?.with_early_length(early_length.seconds)
}
