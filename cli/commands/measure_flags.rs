//! What `analyze` and `compare` share.

use clap::{Args, ValueEnum};
use velour_acoustics::measure::Resolution;
use velour_core::data::Time;
use velour_files::Result;
use velour_files::stored::SofaChoice;
use velour_lab::plot::PlotFile;
use velour_lab::subject::SubjectReader;

use crate::flags::{self, ImpulseFlag, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct MeasureFlags {
    /// The channel to plot, counted from 0
    #[arg(long, value_name = "N", default_value = "0", requires = "plot")]
    pub channel: usize,
    /// The width of the bands
    #[arg(long, default_value = "octave")]
    bands: BandsFlag,
    /// Draw a sheet of plots, as .png or .svg
    #[arg(long, value_name = "OUT", value_parser = PlotFile::parse)]
    pub plot: Option<PlotFile>,
    /// Look at this much of the response [default: all, or until a patch has rung out]
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    length: Option<Time>,
    /// Which measurement of a SOFA file that has several, counted from 0
    #[arg(long, value_name = "N")]
    measurement: Option<usize>,
    /// Which loudspeaker of a SOFA file that has several, counted from 0
    #[arg(long, value_name = "N")]
    emitter: Option<usize>,
    #[command(flatten)]
    impulse_target: ImpulseFlag,
    #[command(flatten)]
    patch: PatchFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum BandsFlag {
    Octave,
    Third,
}

impl MeasureFlags {
    pub fn resolution(&self) -> Resolution {
        match self.bands {
            BandsFlag::Octave => Resolution::Octave,
            BandsFlag::Third => Resolution::Third,
        }
    }

    pub fn reader(&self) -> Result<SubjectReader> {
        Ok(SubjectReader {
            settings: self.patch.settings.clone(),
            base_values: self.patch.base_values(),
            rate_hz: self.patch.rate_hz,
            length: self.length,
            impulse_target: self.impulse_target.into(),
            sofa_choice: SofaChoice { measurement: self.measurement, emitter: self.emitter },
            instructions: velour_runtime::instruction_set()?,
            notices: terminal::notices(),
        })
    }
}
