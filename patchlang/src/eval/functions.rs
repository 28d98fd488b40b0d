//! Calls built-in functions, with memoisation.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::call::{Arguments, Environment, Evaluate, Value};
use velour_core::data::{FileBytes, Response, fingerprint};
use velour_core::designs::Designs;
use velour_core::limits::{DESIGN_STEPS, Effort};
use velour_core::rate::SampleRate;

use super::state::{Evaluator, Observer};
use crate::loader::Loader;
use crate::memo::MemoEntry;

/// Quicker results are not worth their memory, but for lists, which add up as a param moves.
const WORTH_KEEPING: Duration = Duration::from_micros(100);
/// This also keeps a patch's responses under 600 MB.
const STEPS_PER_SAMPLE: f64 = 12.0;

impl Evaluator<'_> {
    /// Gives the function's warnings too.
    pub(super) fn run_function(
        &mut self,
        function: Evaluate,
        arguments: &Arguments,
        reference_rate: SampleRate,
    ) -> Result<(Value, Vec<Fault>), Fault> {
        let rate = SampleRate::new(self.rate_or_default());
        let (key, start) = (fingerprint(&(arguments, rate, reference_rate)), Instant::now());
        // A tape needs to see the arithmetic on traced numbers, and they are of no use to another.
        let known = if arguments.are_traced() { None } else { self.memo.take(key) };
        let mut is_unchanged = |(path, known): &(PathBuf, u64)| {
            self.loader.bytes(path).is_ok_and(|file| file.fingerprint() == *known)
        };
        if let Some(known) = known.filter(|known| known.files.iter().all(&mut is_unchanged)) {
            self.memo.keep(key, known.clone());
            self.memo.designs.charge(key, 0.0)?;
            return self.effort.spend(known.steps).map(|()| (known.value, known.warnings));
        }
        let (before, effort) = (self.effort.0, &mut self.effort);
        let mut host = FunctionHost {
            rate,
            reference_rate,
            effort,
            designs: &mut self.memo.designs,
            key,
            observer: &mut self.observer,
            loader: self.loader,
            files: Vec::new(),
            warnings: Vec::new(),
            has_loaded_audio: false,
        };
        let value = function(arguments, &mut host)?;
        if let Value::Response(response) = &value {
            let floats = response.channels().len() + 3 * usize::from(response.has_directions());
            host.count(STEPS_PER_SAMPLE * (floats * response.frames()) as f64)?;
        }
        let warnings = std::mem::take(&mut host.warnings);
        // The loader keeps audio itself.
        let is_worth_keeping = start.elapsed() >= WORTH_KEEPING || matches!(value, Value::List(_));
        if !host.has_loaded_audio && !arguments.are_traced() && is_worth_keeping {
            let steps = host.effort.0 - before;
            let (files, warnings) = (host.files, warnings.clone());
            self.memo.keep(key, MemoEntry { value: value.clone(), files, steps, warnings });
        }
        Ok((value, warnings))
    }
}

struct FunctionHost<'a> {
    rate: SampleRate,
    reference_rate: SampleRate,
    effort: &'a mut Effort,
    designs: &'a mut Designs,
    key: u64,
    observer: &'a mut Observer,
    loader: &'a mut dyn Loader,
    files: Vec<(PathBuf, u64)>,
    warnings: Vec<Fault>,
    has_loaded_audio: bool,
}

impl FunctionHost<'_> {
    fn count(&mut self, steps: f64) -> Result<(), Fault> {
        self.effort.spend(steps).and_then(|()| self.designs.charge(self.key, steps))
    }
}

impl Environment for FunctionHost<'_> {
    fn rate(&self) -> SampleRate {
        self.rate
    }

    fn reference_rate(&self) -> SampleRate {
        self.reference_rate
    }

    fn steps_left(&self) -> f64 {
        DESIGN_STEPS - self.effort.0
    }

    fn spend(&mut self, steps: f64) -> Result<(), Fault> {
        match &mut self.observer.step_budget {
            Some(left) if steps > *left => {
                self.observer.skipped_designs += 1;
                return Err(Designs::too_slow());
            }
            Some(left) => *left -= steps,
            None => {}
        }
        self.count(steps)
    }

    fn load_audio(&mut self, path: &Path) -> Result<Arc<Response>, Fault> {
        self.has_loaded_audio = true;
        self.loader.audio(path)
    }

    fn list_audio(&mut self, folder: &Path) -> Result<Vec<String>, Fault> {
        self.has_loaded_audio = true;
        self.loader.audio_names(folder)
    }

    fn read_file(&mut self, path: &Path) -> Result<FileBytes, Fault> {
        self.loader
            .bytes(path)
            .inspect(|file| self.files.push((path.to_owned(), file.fingerprint())))
    }

    fn note(&mut self, message: String) {
        self.loader.note(message);
    }

    fn warn(&mut self, fault: Fault) {
        self.warnings.push(fault);
    }
}
