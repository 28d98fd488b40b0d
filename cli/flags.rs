//! Flags that several commands share, and the parsers of their values.

use std::path::{Path, PathBuf};

use clap::builder::{RangedU64ValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use velour_core::call::{FromValue, Value};
use velour_core::data::{Dimension, Quantity, Time, snap};
use velour_core::rate::SampleRate;
use velour_core::{Fault, limits};
use velour_files::audio::{PIPE, SampleFormat};
use velour_files::stream::Recording;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{Automated, CompiledPatch, ParamId, Setting, parse_quantity};
use velour_runtime::compiler::{BaseValues, DEFAULT_RATE_HZ};
use velour_runtime::instance::{LivePatch, PatchSource, beat};
use velour_runtime::render::ImpulseTarget;
use velour_runtime::{CachingCompiler, automation};

use crate::terminal;

const LARGEST_BLOCK: u64 = 1 << 20;
const LONGEST_TIME_S: f64 = 1e7;

/// How to compile a patch.
#[derive(Args, Clone, Default)]
pub struct PatchFlags {
    /// Give a param a value, as in `--set decay=3s`; a file name needs no quotes
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub settings: Vec<Setting>,

    /// Start from a preset of the patch. `--set` overrides its values
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,

    /// The rate to run at, as in 96000 or 44.1kHz. If the patch pins one, the rate of the file written
    #[arg(long = "rate", value_name = "RATE", value_parser = rate)]
    pub rate_hz: Option<u32>,

    /// Beats per minute, which set `beat` [default: 120]
    #[arg(long = "tempo", value_name = "BPM", value_parser = tempo)]
    pub beat: Option<Value>,
}

/// How params move.
#[derive(Args, Clone)]
pub struct AutomateFlag {
    /// Move a param along an envelope, as in `--automate 'size={1s: 1, 3s: 1.5}'`, or along a table of
    /// seconds and values; repeatable
    #[arg(long = "automate", value_name = "NAME=ENVELOPE|FILE", value_parser = setting)]
    envelopes: Vec<Setting>,
}

impl AutomateFlag {
    pub fn read(&self, live: &mut LivePatch, flags: &PatchFlags) -> Result<Vec<Automated>> {
        let automation = automation::read(live, &self.envelopes)?;
        for Automated { param_id, .. } in &automation {
            let unused = match param_id {
                ParamId::Param(name)
                    if flags.settings.iter().any(|setting| setting.name == *name) =>
                {
                    "its `--set` is not used"
                }
                ParamId::Beat if !live.patch().uses_beat => "the patch does not use it",
                ParamId::Beat if flags.beat.is_some() => "`--tempo` is not used",
                _ => continue,
            };
            terminal::notices().note(format!("`{param_id}` is automated, and {unused}"));
        }
        Ok(automation)
    }
}

impl PatchFlags {
    pub fn compiler(&self) -> CachingCompiler {
        self.compiler_with(terminal::notices())
    }

    pub fn compiler_with(&self, notices: Notices) -> CachingCompiler {
        let mut compiler = CachingCompiler::new(notices);
        compiler.settings.clone_from(&self.settings);
        compiler.base_values = self.base_values();
        compiler.moved.extend(self.beat.clone().map(|beat| (ParamId::Beat, beat)));
        compiler
    }

    pub fn base_values(&self) -> BaseValues {
        self.preset.clone().map(BaseValues::Preset).unwrap_or_default()
    }

    /// The rate for a patch that pins none, given that of its input or device.
    pub fn rate_or(&self, outside_hz: Option<u32>) -> u32 {
        self.rate_hz.or(outside_hz).unwrap_or(DEFAULT_RATE_HZ)
    }

    /// Compiles a patch that is going to run, and shows its warnings.
    pub fn compile(&self, path: &Path, outside_hz: Option<u32>) -> Result<CompiledPatch> {
        Ok(self.live(path, outside_hz)?.patch().clone())
    }

    /// The same, for a patch that is going to change.
    pub fn live(&self, path: &Path, outside_hz: Option<u32>) -> Result<LivePatch> {
        let live = LivePatch::new(
            self.compiler(),
            PatchSource::File(path.into()),
            self.rate_or(outside_hz),
        )?;
        terminal::show_diagnostics(live.warnings());
        if self.beat.is_some() && !live.patch().uses_beat {
            terminal::notices().note(
                "the patch does not use `beat` as it stands, so `--tempo` changes nothing".into(),
            );
        }
        Ok(live)
    }
}

/// How to run the engine.
#[derive(Args, Clone, Copy)]
pub struct BlockFlag {
    /// Frames per call of the engine. The samples are the same for any
    #[arg(long = "block", value_name = "N", default_value = "128", value_parser = block())]
    pub frames: usize,
}

/// How to get a patch's response.
#[derive(Args, Clone, Copy)]
pub struct ImpulseFlag {
    /// Give each input channel of a patch an impulse of its own, and not all at once. Channels come input first: LL, LR, RL, RR
    #[arg(long)]
    each_input: bool,
}

impl From<ImpulseFlag> for ImpulseTarget {
    fn from(flag: ImpulseFlag) -> Self {
        if flag.each_input { Self::EachInput } else { Self::AllInputs }
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FormatFlag {
    F32,
    S24,
    S16,
}

impl From<FormatFlag> for SampleFormat {
    fn from(flag: FormatFlag) -> Self {
        match flag {
            FormatFlag::F32 => Self::Float32,
            FormatFlag::S24 => Self::Signed24,
            FormatFlag::S16 => Self::Signed16,
        }
    }
}

/// What the `-i` flags name.
pub fn recordings(arguments: &[PathBuf]) -> Result<Vec<Recording>> {
    let recordings: Vec<Recording> =
        arguments.iter().map(|argument| Recording::new(argument)).collect();
    if recordings.iter().filter(|recording| recording.path == Path::new(PIPE)).count() > 1 {
        return Err(Failure::Usage(Fault::new("only one recording can come from the pipe")));
    }
    Ok(recordings)
}

pub fn frames(time: Time, rate_hz: u32) -> u64 {
    SampleRate::new(rate_hz).whole_samples(time) as u64
}

pub fn block() -> impl TypedValueParser<Value = usize> {
    RangedU64ValueParser::<usize>::new().range(1..=LARGEST_BLOCK)
}

pub fn time(text: &str) -> std::result::Result<Time, String> {
    let given = quantity(text)?;
    let time = match given.amount_in(Dimension::NUMBER) {
        Some(0.0) => Time::default(),
        Some(_) => {
            return Err(format!("a time needs a unit: `{given}s`, `{given}ms` or `{given}smp`"));
        }
        None => Time::from_value(&Value::Quantity(given))
            .ok_or_else(|| format!("expected a time, not {}", given.dimension().describe()))?,
    };
    if !(0.0..=LONGEST_TIME_S).contains(&SampleRate::new(DEFAULT_RATE_HZ).seconds(time)) {
        return Err(format!("a time must be from 0s to {LONGEST_TIME_S}s"));
    }
    Ok(time)
}

/// A frequency, a level or a length, with its unit.
pub fn typed<T: FromValue>(text: &str) -> std::result::Result<T, String> {
    let given = quantity(text)?;
    T::from_value(&Value::Quantity(given))
        .ok_or_else(|| format!("{} will not do here; check the unit", given.dimension().describe()))
}

pub fn rate(text: &str) -> std::result::Result<u32, String> {
    let given = quantity(text)?;
    let hertz =
        given.amount_in(Dimension::FREQUENCY).or(given.amount_in(Dimension::NUMBER)).map(snap);
    let whole = hertz.filter(|hertz| hertz.fract() == 0.0).map(|hertz| hertz as u32);
    let (low, high) = limits::RATE_HZ.into_inner();
    whole
        .filter(|hertz| limits::RATE_HZ.contains(hertz))
        .ok_or_else(|| format!("a rate is a whole number of Hz from {low} to {high}"))
}

fn tempo(text: &str) -> std::result::Result<Value, String> {
    let number = text.trim().to_lowercase().trim_end_matches("bpm").trim().parse();
    beat(number.map_err(|_| "expected beats per minute, as in `90`")?)
        .map_err(|fault| fault.message)
}

fn setting(text: &str) -> std::result::Result<Setting, String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    let (name, value) = parts.ok_or("expected NAME=VALUE, as in `decay=3s`")?;
    Ok(Setting::new(name.trim(), value.trim()))
}

fn quantity(text: &str) -> std::result::Result<Quantity, String> {
    parse_quantity(text).map_err(|fault| {
        fault.hint.iter().fold(fault.message.clone(), |message, hint| format!("{message} ({hint})"))
    })
}
