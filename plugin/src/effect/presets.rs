//! Choosing and saving presets: the patch's own, and the user's.

use std::fs;

use velour_core::Fault;
use velour_files::{Failure, Result};
use velour_patchlang::{CompiledParam, PresetOutline, Setting};
use velour_runtime::presets;

use super::problem_log::explained;
use super::session::Session;
use super::snapshot::ChosenPreset;
use crate::shared::{MIX, PresetId};
use crate::user_folder;

impl Session {
    /// `None` is the defaults. Gives what the user should know.
    pub(super) fn choose_preset(&mut self, id: Option<PresetId>) -> Result<Vec<String>> {
        let (live, mut remarks) = (self.adapter.live(), Vec::new());
        let settings = match &id {
            None => Vec::new(),
            Some(PresetId::Patch(name)) => {
                presets::settings(live.compiler(), name, live.patch().rate_hz)?
            }
            Some(PresetId::User(name)) => {
                let preset = self.user_presets.iter().find(|preset| preset.outline.name == *name);
                let preset =
                    preset.ok_or_else(|| Fault::new(format!("the preset \"{name}\" is gone")))?;
                self.fitting_settings(preset.outline.values.iter().cloned(), &mut remarks)?
            }
        };
        self.adapter.replace_settings(settings)?;
        self.preset = id.map(|id| self.chosen(id));
        Ok(remarks)
    }

    /// For the patch that plays, without the values of params that it lacks.
    pub(super) fn fitting_settings(
        &self,
        values: impl Iterator<Item = (String, String)>,
        remarks: &mut Vec<String>,
    ) -> Result<Vec<Setting>> {
        let (live, mut settings) = (self.adapter.live(), Vec::new());
        let folder = live.compiler().sources().main()?.folder();
        for (name, value) in values {
            match live.patch().param(&name) {
                Ok(_) => {
                    settings.push(Setting { folder: folder.into(), ..Setting::new(&name, &value) })
                }
                Err(_) => {
                    remarks.push(format!("the patch no longer has `{name}`, which was {value}"))
                }
            }
        }
        Ok(settings)
    }

    /// Gives a question in place of replacing one, unless it `is_agreed`.
    pub(super) fn save_preset(&mut self, name: &str, is_agreed: bool) -> Result<Option<String>> {
        let name = name.trim();
        if name.is_empty() || name.contains(char::is_control) {
            return Err(Fault::new("a preset needs a name, on one line").into());
        }
        let path = self.product.user_folder.preset_path(&self.adapter.name(), name)?;
        if !is_agreed && path.symlink_metadata().is_ok() {
            return Ok(Some(format!(
                "You already have a preset in {}. Replace it?",
                path.display()
            )));
        }
        let values = self.snapshot().bundle.params.into_iter().collect();
        user_folder::write(
            &path,
            PresetOutline { name: name.into(), values }.to_string().as_bytes(),
        )?;
        self.preset = Some(self.chosen(PresetId::User(name.into())));
        self.read_user_folder();
        Ok(None)
    }

    pub(super) fn delete_preset(&mut self, name: &str) -> Result<()> {
        let path = self.product.user_folder.preset_path(&self.adapter.name(), name)?;
        fs::remove_file(&path).map_err(|error| Failure::writing(&path, error))?;
        self.preset.take_if(|preset| preset.id == PresetId::User(name.into()));
        self.read_user_folder();
        Ok(())
    }

    pub(super) fn read_user_folder(&mut self) {
        let (presets, failures) = self.product.user_folder.presets(&self.adapter.name());
        failures.into_iter().for_each(|failure| self.problem_log.remark(explained(failure)));
        (self.user_presets, self.recent_files) = (presets, self.product.user_folder.recent_files());
    }

    pub(super) fn preset_ids(&self) -> Vec<PresetId> {
        let own =
            self.user_presets.iter().map(|preset| PresetId::User(preset.outline.name.clone()));
        self.adapter.patch().presets.iter().cloned().map(PresetId::Patch).chain(own).collect()
    }

    /// What the preset gave `param`, or else its default.
    pub(super) fn baseline(&self, param: &CompiledParam) -> Option<String> {
        let of_preset = self.preset.as_ref().and_then(|preset| preset.shown.get(&param.name));
        of_preset.cloned().or_else(|| param.default.as_ref().map(ToString::to_string))
    }

    pub(super) fn is_modified(&self) -> bool {
        let mut params = self.adapter.patch().params.iter();
        params.any(|param| {
            self.baseline(param) != Some(param.value.to_string())
                && !(param.name == MIX && self.is_mix_locked())
        })
    }

    fn chosen(&self, id: PresetId) -> ChosenPreset {
        let params = self.adapter.patch().params.iter();
        ChosenPreset {
            id,
            shown: params.map(|param| (param.name.clone(), param.value.to_string())).collect(),
        }
    }
}
