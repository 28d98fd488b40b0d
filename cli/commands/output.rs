//! What `render` and `ir` share: where the audio goes, and how much of it.

use std::path::{Path, PathBuf};

use clap::Args;
use velour_core::data::Time;
use velour_core::fault::counted;
use velour_files::Result;
use velour_files::audio::{AudioWriter, FileTags, PIPE};
use velour_files::stream::BoxedStream;
use velour_runtime::render::{RenderLength, RenderOptions};

use crate::flags::{self, BlockFlag, FormatFlag};
use crate::terminal::{self, Progress};

#[derive(Args)]
pub struct OutputFlags {
    /// The .wav or .flac file to write; `-` is a pipe
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// The exact length of the output, as in 2.5s or 4096smp
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    length: Option<Time>,

    /// How samples are stored [default: f32, or s24 for FLAC]
    #[arg(long)]
    format: Option<FormatFlag>,

    #[command(flatten)]
    block: BlockFlag,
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
        Ok(RenderOptions { block_frames: self.block.frames, ..options })
    }

    pub fn write(&self, mut stream: BoxedStream, tags: FileTags) -> Result<()> {
        terminal::discard_outputs_on_interrupt();
        let format = stream.format();
        let mut writer =
            AudioWriter::create(&self.output, format, self.format.map(Into::into), tags)?;
        let (progress, expected) = (Progress::start(), stream.expected_frames());
        let limit = self.length.map_or(u64::MAX, |length| flags::frames(length, format.rate_hz));
        let (mut chunk, mut frames, mut peak) = (Vec::new(), 0, 0f32);
        while stream.pull(&mut chunk)? {
            let taken = (limit - frames).min((chunk.len() / format.channels) as u64);
            chunk.truncate(taken as usize * format.channels);
            writer.write(&chunk)?;
            peak = chunk.drain(..).fold(peak, |peak, sample| peak.max(sample.abs()));
            frames += taken;
            progress.reach_frames(frames, expected, format.rate_hz);
        }
        drop(progress);
        writer.finish(&terminal::notices())?;
        if self.output != Path::new(PIPE) {
            let (seconds, channels) =
                (frames as f64 / f64::from(format.rate_hz), counted(format.channels, "channel"));
            let level = if peak > 0.0 {
                format!("peak {:+.1} dBFS", 20.0 * peak.log10())
            } else {
                "silent".into()
            };
            terminal::say(&format!(
                "wrote {}: {seconds:.2} s, {channels}, {} Hz, {level}",
                self.output.display(),
                format.rate_hz
            ));
        }
        Ok(())
    }
}
