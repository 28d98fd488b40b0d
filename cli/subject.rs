//! What `analyze` and `compare` look at: an audio file, or a patch's impulse response.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use velour_acoustics::measure::Resolution;
use velour_core::data::Time;
use velour_lab::plot::PlotFile;
use velour_runtime::audio::{self, AudioReader, PIPE};
use velour_runtime::render::{self, Ending, RenderOptions};
use velour_runtime::stream::{Clip, Stream};
use velour_runtime::{Result, staged};

use crate::flags::{self, PatchFlags};
use crate::terminal;

#[derive(Args)]
pub struct MeasureFlags {
    /// The channel to plot, counted from 0
    #[arg(long, value_name = "N", default_value = "0", requires = "plot")]
    pub channel: usize,
    /// The width of the bands
    #[arg(long, default_value = "octave")]
    bands: Bands,
    /// Draw a sheet of plots, as .png or .svg
    #[arg(long, value_name = "OUT", value_parser = PlotFile::parse)]
    pub plot: Option<PlotFile>,
    /// Look at this much of the response [default: all, or until a patch has rung out]
    #[arg(long, value_name = "TIME", value_parser = flags::time)]
    length: Option<Time>,
    #[command(flatten)]
    pub patch: PatchFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Bands {
    Octave,
    Third,
}

impl MeasureFlags {
    pub fn resolution(&self) -> Resolution {
        match self.bands {
            Bands::Octave => Resolution::Octave,
            Bands::Third => Resolution::Third,
        }
    }

    pub fn warn_of_idle_settings(&self, subjects: &[&Path]) {
        if !self.patch.settings.is_empty() && subjects.iter().all(|path| is_audio(path)) {
            terminal::notices()
                .warn("`--set` does nothing here, since an audio file has no params".into());
        }
    }

    /// A patch that pins no rate runs at `outside_hz`, unless there is a `--rate`.
    pub fn response(&self, path: &Path, outside_hz: Option<u32>) -> Result<Clip> {
        let (clip, files): (Clip, Vec<PathBuf>) = if is_audio(path) {
            let mut reader = AudioReader::open(path, &terminal::notices())?;
            let frames = self
                .length
                .map_or(u64::MAX, |length| flags::frames(length, reader.format().rate_hz));
            (Clip::collect_first(&mut reader, frames)?, vec![path.into()])
        } else {
            let (patch, files) = self.patch.compile(path, outside_hz)?;
            let ending = self.length.map_or(Ending::RungOut, |length| {
                Ending::Length(flags::frames(length, patch.rate_hz))
            });
            let (rate_hz, options) = (
                patch.rate_hz,
                RenderOptions::new(ending, flags::instruction_set()?, terminal::notices()),
            );
            (Clip::collect(&mut *render::impulse_response(patch, rate_hz, options)?)?, files)
        };
        if let Some(plot) = &self.plot {
            staged::refuse_overwriting(&plot.path, files.iter().map(PathBuf::as_path))?;
        }

        let rate_hz = self.patch.rate_hz.unwrap_or(clip.format.rate_hz);
        clip.as_filter_at(rate_hz)
    }
}

/// By its first bytes, or by its extension for MP3, which need not have a signature.
pub fn is_audio(path: &Path) -> bool {
    let mut start = Vec::new();
    let has_signature = path.is_file()
        && File::open(path).and_then(|file| file.take(16).read_to_end(&mut start)).is_ok()
        && audio::has_audio_signature(&start);
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    has_signature
        || path == Path::new(PIPE)
        || ["wav", "aif", "aiff", "flac", "ogg", "caf", "mp3"].contains(&&*extension)
}
