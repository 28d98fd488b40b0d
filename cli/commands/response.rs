//! `velour response`: the frequency response of a linear patch.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::data::Hertz;
use velour_files::{Result, staged};
use velour_lab::linear::{ChannelPair, FrequencyResponse, LinearPatch};
use velour_lab::plot::{PlotFile, Sheet};

use crate::flags::{self, PatchFlags};
use crate::terminal;

/// What the commands of linear analysis share.
#[derive(Args)]
pub struct LinearFlags {
    /// Print JSON
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,

    /// Print a table as CSV
    #[arg(long)]
    pub csv: bool,

    /// Draw plots into a .png or an .svg
    #[arg(long, value_name = "FILE", value_parser = PlotFile::parse)]
    pub plot: Option<PlotFile>,

    /// The output channel of the text and the plots, counted from 0
    #[arg(long, value_name = "N", default_value = "0")]
    channel: usize,

    /// The input channel of the text and the plots
    #[arg(long, value_name = "N", default_value = "0")]
    input_channel: usize,

    #[command(flatten)]
    patch: PatchFlags,
}

impl LinearFlags {
    pub fn open(&self, path: &Path) -> Result<(LinearPatch, ChannelPair)> {
        let subject =
            LinearPatch::new(path.display().to_string(), &self.patch.compile(path, None)?)?;
        self.plot.iter().try_for_each(|plot| staged::check(&plot.path))?;
        let pair = subject.pair(self.channel, self.input_channel)?;
        Ok((subject, pair))
    }
}

#[derive(Args)]
pub struct Response {
    /// The .vel file, or a bundle
    patch: PathBuf,

    /// The lowest frequency
    #[arg(long, value_name = "FREQUENCY", default_value = "20Hz", value_parser = flags::typed::<Hertz>)]
    from: Hertz,

    /// The highest frequency [default: 20kHz, or half the sample rate if that is less]
    #[arg(long, value_name = "FREQUENCY", value_parser = flags::typed::<Hertz>)]
    to: Option<Hertz>,

    /// How many frequencies. They are in equal ratios, or in equal steps from 0Hz [default: 31 as text, else 2000]
    #[arg(long, value_name = "N")]
    points: Option<usize>,

    #[command(flatten)]
    flags: LinearFlags,
}

impl Response {
    pub fn run(self) -> Result<()> {
        let (subject, pair) = self.flags.open(&self.patch)?;
        let response = |usual: usize| {
            let ends = (self.from.0, self.to.map(|to| to.0));
            FrequencyResponse::between(&subject, ends, self.points.unwrap_or(usual))
        };
        if let Some(file) = &self.flags.plot {
            file.write(&Sheet::Response(&response(FrequencyResponse::POINTS)?, pair))?;
        }
        match self.flags {
            LinearFlags { json: true, .. } => {
                terminal::print_json(&response(FrequencyResponse::POINTS)?.json())
            }
            LinearFlags { csv: true, .. } => {
                terminal::print(&response(FrequencyResponse::POINTS)?.csv())
            }
            // Third octaves.
            _ => terminal::print(&response(31)?.text(pair)),
        }
    }
}
