//! What is analysed or compared: an audio file, or a patch's impulse response.

use std::path::{Path, PathBuf};

use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_patchlang::Setting;
use velour_runtime::audio::{AudioReader, is_audio};
use velour_runtime::compiler::DEFAULT_RATE_HZ;
use velour_runtime::render::{self, Ending, RenderOptions};
use velour_runtime::stream::{Clip, Stream};
use velour_runtime::{CachingCompiler, Notices, Result};

pub struct Subject {
    pub name: String,
    pub response: Clip,
    /// What was read to get it.
    pub files: Vec<PathBuf>,
}

/// How a response is got from a path.
pub struct SubjectReader {
    pub settings: Vec<Setting>,
    /// By default a file's or a patch's own.
    pub rate_hz: Option<u32>,
    /// By default all of a file, or until a patch has rung out.
    pub length: Option<Time>,
    pub instructions: InstructionSet,
    pub notices: Notices,
}

impl SubjectReader {
    pub fn one(&self, path: &Path) -> Result<Subject> {
        self.warn_of_idle_settings(&[path]);
        self.read(path, DEFAULT_RATE_HZ)
    }

    /// A patch that pins no rate runs at that of the other.
    pub fn pair(&self, a: &Path, b: &Path) -> Result<[Subject; 2]> {
        self.warn_of_idle_settings(&[a, b]);
        let is_swapped = is_audio(b) && !is_audio(a);
        let [first, second] = if is_swapped { [b, a] } else { [a, b] };
        let first = self.read(first, DEFAULT_RATE_HZ)?;
        let second = self.read(second, first.response.format.rate_hz)?;
        Ok(if is_swapped { [second, first] } else { [first, second] })
    }

    fn warn_of_idle_settings(&self, paths: &[&Path]) {
        if !self.settings.is_empty() && paths.iter().all(|path| is_audio(path)) {
            self.notices
                .warn("`--set` does nothing here, since an audio file has no params".into());
        }
    }

    fn read(&self, path: &Path, outside_hz: u32) -> Result<Subject> {
        let frames = |rate_hz: u32| {
            self.length.map(|length| SampleRate::new(rate_hz).whole_samples(length) as u64)
        };
        let (clip, files) = if is_audio(path) {
            let mut reader = AudioReader::open(path, &self.notices)?;
            let frames = frames(reader.format().rate_hz).unwrap_or(u64::MAX);
            (Clip::collect_first(&mut reader, frames)?, vec![path.into()])
        } else {
            let mut compiler = CachingCompiler::new(self.notices.clone());
            compiler.settings.clone_from(&self.settings);
            let (patch, warnings) =
                compiler.compile_runnable(path, self.rate_hz.unwrap_or(outside_hz))?;
            self.notices.diagnose(&warnings);
            let rate_hz = patch.rate_hz;
            let ending = frames(rate_hz).map_or(Ending::RungOut, Ending::Length);
            let options = RenderOptions::new(ending, self.instructions, self.notices.clone());
            let clip = Clip::collect(&mut *render::impulse_response(patch, rate_hz, options)?)?;
            (clip, compiler.files_read().cloned().collect())
        };
        let rate_hz = self.rate_hz.unwrap_or(clip.format.rate_hz);
        Ok(Subject {
            name: path.display().to_string(),
            response: clip.as_filter_at(rate_hz)?,
            files,
        })
    }
}
