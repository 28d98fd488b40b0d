//! What the fits share: trial renders, the text of curves, and the output paths.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use velour_core::contract::InstructionSet;
use velour_core::data::FileBytes;
use velour_files::bundle::Bundle;
use velour_files::stream::Clip;
use velour_files::{Notices, Result, audio};
use velour_patchlang::{CompiledPatch, Memo, Source, printable, quoted};
use velour_runtime::CachingCompiler;
use velour_runtime::render::{self, RenderLength, RenderOptions};

use crate::table;

/// A patch and the response that it loads, if any.
pub struct Fitted {
    pub text: String,
    pub early: Option<Clip>,
    /// That of the measured response.
    pub(super) rate_hz: u32,
    /// What the analysis found, a line each.
    pub findings: Vec<String>,
    /// How much of the patch's response it takes to measure it.
    pub(super) frames: usize,
}

/// What a fit works with, and where its result goes.
pub struct FitContext<'a> {
    pub notices: Notices,
    pub instructions: InstructionSet,
    pub reference: &'a Path,
    pub output: &'a Path,
    /// Is told what share of the work is done. An error from it ends the fit.
    pub progress: &'a (dyn Fn(f64) -> Result<()> + Sync),
    pub memo: TrialMemo,
}

impl FitContext<'_> {
    /// The response beside the patch. Its name has nothing that a string in a patch cannot hold.
    pub fn early_path(&self) -> PathBuf {
        self.output.with_file_name(self.early_name())
    }

    /// Its files, in memory.
    pub fn bundle(&self, fitted: &Fitted) -> Bundle {
        let mut bundle = Bundle::of_text("fit.vel", &fitted.text);
        if let Some(early) = &fitted.early {
            bundle.files.insert(self.early_name(), FileBytes::new(audio::wav_bytes(early)));
        }
        bundle
    }

    pub(super) fn response_of(&self, fitted: &Fitted) -> Result<Clip> {
        let mut compiler = CachingCompiler::new(self.notices.clone());
        let (patch, _) = compiler.compile_bundle(self.bundle(fitted), fitted.rate_hz)?;
        self.response(patch, fitted.frames)
    }

    pub(super) fn early_name(&self) -> String {
        format!(
            "{}-early.wav",
            one_line(&self.output.file_stem().unwrap_or_default().to_string_lossy())
                .replace('\\', "_")
        )
    }

    pub(super) fn load_early(&self) -> String {
        format!("load({})", quoted(&self.early_name()))
    }

    pub(super) fn reference_name(&self) -> String {
        one_line(&self.reference.file_name().unwrap_or_default().to_string_lossy())
    }

    /// The impulse response of a patch, by channel.
    pub(super) fn render_trial(
        &self,
        text: &str,
        rate_hz: u32,
        frames: usize,
    ) -> Result<Vec<Vec<f64>>> {
        let (patch, _) = self.memo.compile(&self.notices, |compiler| {
            compiler.compile(Source::new(Path::new("the trial patch"), text), rate_hz)
        })?;
        Ok(self.response(patch, frames)?.channels())
    }

    pub(super) fn response(&self, patch: CompiledPatch, frames: usize) -> Result<Clip> {
        let rate_hz = patch.rate_hz;
        let options = RenderOptions::new(
            RenderLength::Length(frames as u64),
            self.instructions,
            Notices::ignored(),
        );
        Clip::collect(&mut *render::impulse_response(patch, rate_hz, options)?)
    }
}

/// What one trial's compilation leaves for the next: the parsed library, and filter designs.
#[derive(Default)]
pub struct TrialMemo(Mutex<Memo>);

impl TrialMemo {
    pub(super) fn compile<T>(
        &self,
        notices: &Notices,
        compile: impl FnOnce(&mut CachingCompiler) -> T,
    ) -> T {
        let memo = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut compiler = CachingCompiler::new(notices.clone());
        compiler.memo = memo().clone();
        let compiled = compile(&mut compiler);
        *memo() = compiler.memo;
        compiled
    }
}

fn one_line(text: &str) -> String {
    printable(text).replace(['\n', '\t'], " ")
}

/// A curve as a patch writes it.
pub(super) fn curve(centres_hz: &[f64], values: impl IntoIterator<Item = String>) -> String {
    let point = |(&hertz, value): (&f64, String)| {
        format!("{}: {value}", table::hertz(hertz).replace(' ', ""))
    };
    format!("{{{}}}", centres_hz.iter().zip(values).map(point).collect::<Vec<_>>().join(", "))
}

pub(super) fn added(mut sum: Vec<f64>, other: &[f64]) -> Vec<f64> {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += other);
    sum
}
