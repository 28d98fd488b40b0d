//! What `render` and `ir` share: where the audio goes, and how much of it.

use std::fmt;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use velour_core::Fault;
use velour_core::contract::peak;
use velour_core::data::{Decibels, Time};
use velour_core::fault::counted;
use velour_files::audio::{AudioWriter, FileTags, PIPE, SampleFormat, Speakers};
use velour_files::stream::{BoxedStream, Format};
use velour_files::{Failure, Notices, Result};
use velour_lab::normalisation::{LevelTarget, Normaliser};
use velour_runtime::render::{RenderLength, RenderOptions};

use crate::flags::{self, BlockFlag, FormatFlag};
use crate::terminal::{self, Progress};

/// The level at which a tail ends anyway.
const LOWEST_LEVEL_DB: f64 = -120.0;

#[derive(Args)]
pub struct OutputFlags {
    /// The .wav, .flac or .aiff file to write, or the folder for a folder's outputs; `-` is a pipe
    #[arg(short = 'o', long = "output", value_name = "OUT")]
    pub path: PathBuf,

    /// The exact length of the output, as in 2.5s or 4096smp
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    length: Option<Time>,

    /// How samples are stored [default: f32, or s24 for FLAC and AIFF]
    #[arg(long)]
    format: Option<FormatFlag>,

    /// Scale each output to this sample peak, as in -1dB
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true, value_parser = level_db)]
    peak: Option<f64>,

    /// End the tail with a fade once it is this far under the peak, as in -60dB
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true, value_parser = floor_db, conflicts_with = "length")]
    pub floor: Option<f64>,

    /// Mark the output's channels as these speakers
    #[arg(long)]
    layout: Option<LayoutFlag>,

    #[command(flatten)]
    block: BlockFlag,
}

#[derive(Clone, Copy, ValueEnum)]
enum LayoutFlag {
    #[value(name = "5.1")]
    Surround51,
    #[value(name = "7.1")]
    Surround71,
    #[value(name = "7.1.4")]
    Surround714,
    Ambix,
}

fn level_db(text: &str) -> Result<f64, String> {
    let level = flags::typed(text).ok().map(|Decibels(level)| level);
    level
        .filter(|level| (LOWEST_LEVEL_DB..=0.0).contains(level))
        .ok_or_else(|| format!("expected a level from {LOWEST_LEVEL_DB}dB to 0dB, with its unit"))
}

fn floor_db(text: &str) -> Result<f64, String> {
    let floor = Some(level_db(text)?).filter(|&level| level < 0.0);
    floor.ok_or_else(|| "the floor lies under the peak, as in `-60dB`".into())
}

/// What a file has come to hold.
pub struct Written {
    format: Format,
    frames: u64,
    peak_dbfs: f64,
}

impl fmt::Display for Written {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Format { rate_hz, channels } = self.format;
        let seconds = self.frames as f64 / f64::from(rate_hz);
        write!(formatter, "{seconds:.2} s, {}, {rate_hz} Hz, ", counted(channels, "channel"))?;
        match self.peak_dbfs.is_finite() {
            true => write!(formatter, "peak {:+.1} dBFS", self.peak_dbfs),
            false => write!(formatter, "silent"),
        }
    }
}

impl OutputFlags {
    /// `otherwise` is the ending when there is no `--length`.
    pub fn options(
        &self,
        patch_rate_hz: u32,
        file_rate_hz: u32,
        otherwise: RenderLength,
    ) -> Result<RenderOptions> {
        let of_length = |length| {
            RenderLength::of_length(
                flags::frames(length, file_rate_hz),
                file_rate_hz,
                patch_rate_hz,
            )
        };
        let ending = self.length.map_or(otherwise, of_length);
        let options =
            RenderOptions::new(ending, velour_runtime::instruction_set()?, terminal::notices());
        let floor = self.floor.map(|level_db| 10f64.powf(level_db / 20.0) as f32);
        Ok(RenderOptions { block_frames: self.block.frames, floor, ..options })
    }

    pub fn peak(&self) -> Option<LevelTarget> {
        self.peak.map(LevelTarget::PeakDbfs)
    }

    pub fn sample_format(&self) -> Option<SampleFormat> {
        self.format.map(Into::into)
    }

    pub fn speakers(&self) -> Option<Speakers> {
        self.layout.map(|layout| match layout {
            LayoutFlag::Surround51 => Speakers::SURROUND_5_1,
            LayoutFlag::Surround71 => Speakers::SURROUND_7_1,
            LayoutFlag::Surround714 => Speakers::SURROUND_7_1_4,
            LayoutFlag::Ambix => Speakers::Ambix,
        })
    }

    /// Writes a command's only output, with a progress bar.
    pub fn write(
        &self,
        stream: BoxedStream,
        tags: FileTags,
        level: Option<LevelTarget>,
    ) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let (progress, expected) = (Progress::start(), stream.expected_frames());
        let (rate_hz, notices) = (stream.format().rate_hz, terminal::notices());
        let reach = |frames| progress.reach_frames(frames, expected, rate_hz);
        let written = self.write_to(&self.path, stream, tags, level, &notices, reach)?;
        drop(progress);
        if self.path != Path::new(PIPE) {
            terminal::say(&format!("wrote {}: {written}", self.path.display()));
        }
        Ok(())
    }

    /// `reach` is told how many frames are done.
    pub fn write_to(
        &self,
        path: &Path,
        mut stream: BoxedStream,
        tags: FileTags,
        level: Option<LevelTarget>,
        notices: &Notices,
        mut reach: impl FnMut(u64),
    ) -> Result<Written> {
        let (format, speakers) = (stream.format(), self.speakers());
        speakers.map_or(Ok(()), |speakers| speakers.check(format.channels))?;
        let is_amb = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("amb"));
        if is_amb && speakers.is_some() {
            let message = format!(
                "{} would be read as Furse-Malham B-format, whatever its layout",
                path.display()
            );
            return Err(Failure::Usage(Fault::new(message).hint("write a .wav")));
        }
        let mut writer =
            AudioWriter::create(path, format, self.sample_format(), tags.with_speakers(speakers))?;
        let mut normaliser =
            level.map(|level| Normaliser::new(level, &writer, notices)).transpose()?;
        let limit = self.length.map_or(u64::MAX, |length| flags::frames(length, format.rate_hz));
        let (mut chunk, mut frames, mut loudest) = (Vec::new(), 0, 0f32);
        while stream.pull(&mut chunk)? {
            let taken = (limit - frames).min((chunk.len() / format.channels) as u64);
            chunk.truncate(taken as usize * format.channels);
            match &mut normaliser {
                Some(normaliser) => normaliser.push(&chunk)?,
                None => writer.write(&chunk)?,
            }
            (loudest, frames) = (loudest.max(peak(&chunk)), frames + taken);
            chunk.clear();
            reach(frames);
        }
        let gain_db = normaliser.map_or(Ok(0.0), |own| own.write(&mut writer, notices))?;
        writer.finish(notices)?;
        Ok(Written { format, frames, peak_dbfs: 20.0 * f64::from(loudest).log10() + gain_db })
    }
}
