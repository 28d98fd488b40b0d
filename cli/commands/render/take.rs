//! The patch at the values of one take, compiled once for each sample rate that a batch meets.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use velour_core::Fault;
use velour_files::{Failure, Notices, Result};
use velour_runtime::instance::{LivePatch, ParamChange, ParamInput};
use velour_runtime::render::Renderer;

use super::flags::Render;
use super::job;

pub struct Take<'a> {
    command: &'a Render,
    base: &'a LivePatch,
    /// Each varied param with its value.
    values: Vec<(&'a str, String)>,
    renderers: Mutex<HashMap<u32, Result<Arc<Renderer>, Fault>>>,
}

impl<'a> Take<'a> {
    pub fn new(command: &'a Render, base: &'a LivePatch, index: usize) -> Self {
        let variations = command.variations.iter();
        let values =
            variations.map(|own| (&*own.name, own.draw(base.patch(), command.seed, index)));
        Self { command, base, values: values.collect(), renderers: Mutex::default() }
    }

    /// As in `, decay=1.5s, size=0.8`.
    pub fn settings(&self) -> String {
        self.values.iter().map(|(name, value)| format!(", {name}={value}")).collect()
    }

    /// For a recording at `input_hz`.
    pub fn renderer(&self, input_hz: Option<u32>) -> Result<Arc<Renderer>> {
        let rate_hz = match self.base.patch().is_rate_pinned {
            true => self.base.preferred_rate_hz(),
            false => self.command.flags.rate_or(input_hz),
        };
        let mut renderers = self.renderers.lock().unwrap_or_else(PoisonError::into_inner);
        let compile =
            || self.compile(rate_hz).map(Arc::new).map_err(|own| self.fault(own, rate_hz));
        Ok(renderers.entry(rate_hz).or_insert_with(compile).clone()?)
    }

    fn notices(&self) -> &Notices {
        self.base.notices()
    }

    fn compile(&self, rate_hz: u32) -> Result<Renderer> {
        let mut live = self.base.clone();
        live.set_rate(rate_hz)?;
        if !self.values.is_empty() {
            let set = |(name, value): &(&str, String)| {
                ParamChange::Set((*name).into(), ParamInput::Text(value.clone()))
            };
            live.apply(&self.values.iter().map(set).collect::<Vec<_>>())?;
        }
        live.report_new_warnings(self.base.warnings());
        job::renderer(self.command, live, self.notices())
    }

    /// Diagnostics are shown once, and not again for each file.
    fn fault(&self, failure: Failure, rate_hz: u32) -> Fault {
        let Failure::Patch(diagnostics) = failure else { return failure.into_fault() };
        self.notices().diagnose(&diagnostics);
        Fault::new(format!("the patch does not compile at {rate_hz} Hz{}", self.settings()))
    }
}
