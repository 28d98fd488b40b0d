//! A param's value as a program has it, and the setting that it becomes.

use std::path::PathBuf;

use velour_core::Fault;
use velour_core::call::{List, Value};
use velour_core::data::{FileBytes, Response};
use velour_patchlang::{CompiledParam, CompiledPatch, Setting, quoted};

use crate::audio;
use crate::compiler::CachingCompiler;
use crate::instance::{LivePatch, Turn, Wish, exact_texts};
use crate::stream::Clip;

#[derive(Clone, Debug)]
pub enum Given {
    /// As in `--set`.
    Text(String),
    /// In the units of OSC. With no `shape` there is one; else they are nested lists, row by row.
    Numbers {
        numbers: Vec<f64>,
        shape: Vec<usize>,
    },
    Response(Clip),
}

impl Given {
    pub(super) fn is_numbers(&self) -> bool {
        matches!(self, Self::Numbers { .. })
    }

    pub(super) fn wish(&self, name: &str, live: &mut LivePatch) -> Result<Wish, Fault> {
        let (patch, compiler) = live.patch_and_compiler();
        Ok(Wish::Turn(name.into(), Turn::Text(self.setting(name, Some(patch), compiler)?.value)))
    }

    /// Numbers take their unit from the param in `patch`, and without that have none. A response becomes a file of `compiler`'s
    /// that is on no disk.
    pub(super) fn setting(
        &self,
        name: &str,
        patch: Option<&CompiledPatch>,
        compiler: &mut CachingCompiler,
    ) -> Result<Setting, Fault> {
        let text = match self {
            Self::Text(text) => {
                // A file that is named again may have been written since.
                compiler.files.forget(text.trim().as_ref());
                text.trim().into()
            }
            Self::Numbers { numbers, shape } => {
                if numbers.is_empty() {
                    return Err(Fault::new(format!("`{name}` is given no numbers")));
                }
                List::check_size(numbers.len() as f64)?;
                let texts = match patch {
                    Some(patch) => with_units(numbers, patch.param(name)?, patch.rate_hz)?,
                    None => numbers.iter().map(f64::to_string).collect(),
                };
                nested(&texts, shape)
            }
            Self::Response(clip) => {
                Response::check_size(clip.format.channels, clip.frames() as f64)?;
                let file = FileBytes::new(audio::wav_bytes(clip));
                // A file that has been read is not read again, so other samples need another name.
                let path = format!("array-{:016x}.wav", file.fingerprint());
                compiler.files.provide(PathBuf::from(&path), file);
                format!("load({})", quoted(&path))
            }
        };
        Ok(Setting::new(name, &text))
    }
}

/// The unit is the default's, whatever the param has been set to since.
fn with_units(numbers: &[f64], param: &CompiledParam, rate_hz: u32) -> Result<Vec<String>, Fault> {
    let (name, value) = (&param.name, param.default.as_ref().unwrap_or(&param.value));
    let declared = CompiledParam { value: value.clone(), ..param.clone() };
    match value {
        Value::Response(_) => Err(Fault::new(format!("`{name}` is a response, which has a rate"))
            .hint("give it as `(samples, rate)`")),
        Value::Curve(_) if numbers.len() > 1 => Err(Fault::new(format!("`{name}` is a curve"))
            .hint("give it as text, as in \"{125Hz: 2s, 8kHz: 1s}\"")),
        _ => exact_texts(&declared, numbers, rate_hz),
    }
}

fn nested(texts: &[String], shape: &[usize]) -> String {
    let [count, inner @ ..] = shape else { return texts.concat() };
    let rows = texts.chunks((texts.len() / (*count).max(1)).max(1)).map(|row| nested(row, inner));
    format!("[{}]", rows.collect::<Vec<_>>().join(", "))
}
