//! A patch's presets: checking them all, and turning one into settings.

use velour_core::call::Value;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{
    CompiledParam, CompiledPatch, Setting, SettingValue, outline_presets, quoted,
};

use crate::compiler::{BaseValues, CachingCompiler};

/// Compiles each preset of `patch`, which `compiler` has just compiled. Afterwards the compiler
/// knows the files that they read.
pub fn try_all(compiler: &mut CachingCompiler, patch: &CompiledPatch, rate_hz: u32) -> Result<()> {
    let mut trial = compiler.clone();
    (trial.notices, trial.settings) = (Notices::ignored(), Vec::new());
    // These stand in for files that need not be on this machine.
    let is_file =
        |setting: &&Setting| patch.param(&setting.name).is_ok_and(|param| param.default.is_none());
    trial.settings.extend(compiler.all_settings().iter().filter(is_file).cloned());
    for name in &patch.presets {
        trial.base_values = BaseValues::Preset(name.clone());
        trial.recompile(rate_hz)?;
    }
    compiler.restore(trial.sources().clone());
    Ok(())
}

/// The values of the preset `name` in the compiler's latest patch. No node is designed for that.
pub fn settings(compiler: &CachingCompiler, name: &str, rate_hz: u32) -> Result<Vec<Setting>> {
    let mut trial = compiler.clone();
    (trial.base_values, trial.settings) = (BaseValues::Preset(name.into()), Vec::new());
    let params = match trial.declarations(rate_hz) {
        Some(declared) => declared.params,
        // A compilation says what is wrong.
        None => trial.recompile(rate_hz)?.0.params,
    };
    as_settings(&trial, name, &params)
}

/// Replaces the compiler's preset with settings, which a bundle can store. It gave `params`.
pub fn flatten(compiler: &mut CachingCompiler, params: &[CompiledParam]) -> Result<()> {
    let BaseValues::Preset(name) = &compiler.base_values else { return Ok(()) };
    let mut settings = as_settings(compiler, name, params)?;
    settings.retain(|own| compiler.settings.iter().all(|other| other.name != own.name));
    compiler.settings.splice(..0, settings);
    compiler.base_values = BaseValues::Defaults;
    Ok(())
}

/// Expressions stay as they are, so that they go on following the tempo and other params.
fn as_settings(
    compiler: &CachingCompiler,
    name: &str,
    params: &[CompiledParam],
) -> Result<Vec<Setting>> {
    let main = compiler.sources().main()?;
    let presets = outline_presets(main).map_err(Failure::Patch)?;
    let values = presets.into_iter().filter(|own| own.name == name).flat_map(|own| own.values);
    let setting = |(name, expression): (String, String)| {
        // For a string or a file, a setting takes a bare word as it stands.
        let value = match &CompiledParam::find(params, &name)?.value {
            Value::Text(text) => SettingValue::Text(quoted(text.as_str())),
            response @ Value::Response(_) if !expression.ends_with(['"', ')']) => {
                SettingValue::Typed(response.clone())
            }
            _ => SettingValue::Text(expression),
        };
        Ok(Setting { name, value, folder: main.folder().into() })
    };
    values.map(setting).collect()
}
