//! What is analysed or compared: an audio file, or a patch's impulse response.

use std::path::Path;

use velour_acoustics::measure::Provenance;
use velour_core::Fault;
use velour_core::contract::InstructionSet;
use velour_core::data::Time;
use velour_core::rate::SampleRate;
use velour_files::audio::{AudioReader, is_meant_as_audio};
use velour_files::portable_paths::with_slashes;
use velour_files::stored::{SofaChoice, is_named_sofa, read_sofa};
use velour_files::stream::{Clip, Stream};
use velour_files::{Failure, Notices, Result};
use velour_patchlang::Setting;
use velour_runtime::CachingCompiler;
use velour_runtime::compiler::{BaseValues, DEFAULT_RATE_HZ};
use velour_runtime::render::{self, ImpulseTarget, RenderLength, RenderOptions};

/// A patch that does not ring out is stopped after 90 s, so a shorter render is whole.
const SURELY_RUNG_OUT_S: f64 = 80.0;

pub struct Subject {
    pub name: String,
    pub response: Clip,
    pub origin: Provenance,
    /// Time zero, if that was given.
    pub onset_s: Option<f64>,
}

impl Subject {
    pub fn set_onset(&mut self, onset: Time) -> Result<()> {
        let rate = SampleRate::new(self.response.format.rate_hz);
        if rate.whole_samples(onset) >= self.response.frames() as f64 {
            let seconds = self.response.frames() as f64 / rate.hertz();
            let message = format!("that onset is past the end of {}, at {seconds:.3} s", self.name);
            return Err(Failure::Usage(Fault::new(message)));
        }
        self.onset_s = Some(rate.seconds(onset));
        Ok(())
    }
}

/// That of a patch's response for which no length was given.
pub fn origin_of_render(response: &Clip) -> Provenance {
    let seconds = response.frames() as f64 / f64::from(response.format.rate_hz);
    if seconds < SURELY_RUNG_OUT_S { Provenance::WholeRender } else { Provenance::Render }
}

/// How a response is got from a path.
pub struct SubjectReader {
    pub settings: Vec<Setting>,
    pub base_values: BaseValues,
    /// By default a file's or a patch's own.
    pub rate_hz: Option<u32>,
    /// By default all of a file, or until a patch has rung out.
    pub length: Option<Time>,
    pub impulse_target: ImpulseTarget,
    pub sofa_choice: SofaChoice,
    pub instructions: InstructionSet,
    pub notices: Notices,
}

impl SubjectReader {
    pub fn one(&self, path: &Path) -> Result<Subject> {
        self.again(path, &mut self.compiler())
    }

    pub fn compiler(&self) -> CachingCompiler {
        let mut compiler = CachingCompiler::new(self.notices.clone());
        compiler.settings.clone_from(&self.settings);
        compiler.base_values = self.base_values.clone();
        compiler
    }

    /// With a compiler that keeps its designs, and knows what it has read though that failed.
    pub fn again(&self, path: &Path, compiler: &mut CachingCompiler) -> Result<Subject> {
        self.warn_of_idle_settings(&[path]);
        self.read(path, DEFAULT_RATE_HZ, compiler)
    }

    /// A patch that pins no rate runs at that of the other.
    pub fn pair(&self, a: &Path, b: &Path) -> Result<[Subject; 2]> {
        self.warn_of_idle_settings(&[a, b]);
        let is_swapped = is_meant_as_audio(b) && !is_meant_as_audio(a);
        let [first, second] = if is_swapped { [b, a] } else { [a, b] };
        let first = self.read(first, DEFAULT_RATE_HZ, &mut self.compiler())?;
        let second = self.read(second, first.response.format.rate_hz, &mut self.compiler())?;
        Ok(if is_swapped { [second, first] } else { [first, second] })
    }

    /// One of many, for which [`Self::warn_of_idle_settings`] has been called.
    pub fn among_many(&self, path: &Path) -> Result<Subject> {
        self.read(path, DEFAULT_RATE_HZ, &mut self.compiler())
    }

    pub fn warn_of_idle_settings(&self, paths: &[&Path]) {
        let flags = [
            (
                !self.settings.is_empty(),
                "`--set` does nothing here, since an audio file has no params",
            ),
            (
                self.base_values != BaseValues::Stored,
                "`--preset` does nothing here, since an audio file has no presets",
            ),
            (
                self.impulse_target == ImpulseTarget::EachInput,
                "`--each-input` does nothing here, since an audio file has no inputs",
            ),
        ];
        if self.sofa_choice != SofaChoice::default()
            && !paths.iter().any(|path| is_named_sofa(path))
        {
            self.notices.warn("`--measurement` and `--emitter` are only for SOFA files".into());
        }
        if paths.iter().all(|path| is_meant_as_audio(path)) {
            flags.iter().filter(|flag| flag.0).for_each(|flag| self.notices.warn(flag.1.into()));
        }
    }

    fn read(
        &self,
        path: &Path,
        outside_hz: u32,
        compiler: &mut CachingCompiler,
    ) -> Result<Subject> {
        let path = &*with_slashes(path);
        let frames = |rate_hz: u32| {
            self.length.map(|length| SampleRate::new(rate_hz).whole_samples(length) as u64)
        };
        let (clip, origin) = if let Some(room) = read_sofa(path, self.sofa_choice, &self.notices)? {
            let frames = frames(room.rate_hz()).unwrap_or(u64::MAX);
            let mut stream = Clip::of_response(&room).into_stream();
            (Clip::collect_first(&mut *stream, frames)?, Provenance::Recording)
        } else if is_meant_as_audio(path) {
            let mut reader = AudioReader::open(path, &self.notices)?;
            let frames = frames(reader.format().rate_hz).unwrap_or(u64::MAX);
            (Clip::collect_first(&mut reader, frames)?, Provenance::Recording)
        } else {
            let (patch, warnings) =
                compiler.compile_runnable(path, self.rate_hz.unwrap_or(outside_hz))?;
            self.notices.diagnose(&warnings);
            let rate_hz = patch.rate_hz;
            let ending = frames(rate_hz).map_or(RenderLength::RungOut, RenderLength::Length);
            let options = RenderOptions::new(ending, self.instructions, self.notices.clone());
            let clip = Clip::collect(&mut *render::responses(
                patch,
                self.impulse_target,
                rate_hz,
                options,
            )?)?;
            let origin =
                self.length.map_or_else(|| origin_of_render(&clip), |_| Provenance::Render);
            (clip, origin)
        };
        let rate_hz = self.rate_hz.unwrap_or(clip.format.rate_hz);
        let name = path.display().to_string();
        Ok(Subject {
            response: clip.as_filter_at(rate_hz, &name, &self.notices)?,
            name,
            origin,
            onset_s: None,
        })
    }
}
