//! A param's value as a program has it, and the setting that it becomes.

use std::path::PathBuf;

use velour_core::Fault;
use velour_core::call::Value;
use velour_core::data::{FileBytes, Response};
use velour_patchlang::{CompiledPatch, Setting, quoted};

use crate::audio;
use crate::compiler::CachingCompiler;
use crate::instance::{LivePatch, Turn, Wish, exact_text};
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
    pub(super) fn wish(&self, name: &str, live: &mut LivePatch) -> Result<Wish, Fault> {
        let (patch, compiler) = live.patch_and_compiler();
        Ok(Wish::Turn(name.into(), Turn::Text(self.setting(name, Some(patch), compiler)?.value)))
    }

    /// Numbers take their unit from the param in `patch`. A response becomes a file of `compiler`'s
    /// that is on no disk.
    pub(super) fn setting(
        &self,
        name: &str,
        patch: Option<&CompiledPatch>,
        compiler: &mut CachingCompiler,
    ) -> Result<Setting, Fault> {
        let text = match self {
            Self::Text(text) => text.trim().into(),
            Self::Numbers { numbers, shape } => {
                let patch = patch
                    .ok_or_else(|| Fault::new(format!("the unit of `{name}` is not known yet")))?;
                let param = patch.param(name)?;
                if matches!(param.value, Value::Response(_)) {
                    return Err(Fault::new(format!("`{name}` is a response, which has a rate"))
                        .hint("give it as `(samples, rate)`"));
                }
                if numbers.is_empty() {
                    return Err(Fault::new(format!("`{name}` is given no numbers")));
                }
                velour_core::call::List::check_size(numbers.len() as f64)?;
                let texts = numbers.iter().map(|&number| exact_text(param, number, patch.rate_hz));
                nested(&texts.collect::<Result<Vec<_>, _>>()?, shape)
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

fn nested(texts: &[String], shape: &[usize]) -> String {
    let [count, inner @ ..] = shape else { return texts.concat() };
    let rows = texts.chunks((texts.len() / (*count).max(1)).max(1)).map(|row| nested(row, inner));
    format!("[{}]", rows.collect::<Vec<_>>().join(", "))
}
