//! Checks a patch's presets, and the one that it is compiled with.

use std::collections::HashSet;

use velour_core::Fault;

use super::state::Evaluator;
use crate::diagnostic::Span;
use crate::suggest::suggesting;
use crate::syntax::ast;

impl Evaluator<'_> {
    /// Their names, in order. Values are evaluated only for the preset in use.
    pub(super) fn presets(&mut self) -> Vec<String> {
        let main = &self.modules[self.modules.len() - 1];
        let (mut names, mut known) = (Vec::new(), HashSet::new());
        for preset in ast::presets(&main.statements) {
            if preset.name.trim().is_empty() {
                self.reporter.error(preset.title, Fault::new("a preset needs a name"));
            } else if !known.insert(&preset.name) {
                let fault = Fault::new(format!("there is already a preset \"{}\"", preset.name));
                self.reporter.error(preset.title, fault);
            }
            names.push(preset.name.clone());
        }
        if let (Some(wanted), None) = (self.target.preset, self.preset) {
            let fault = Fault::new(format!("the patch has no preset \"{wanted}\""));
            let fault = fault.hint(match names.is_empty() {
                true => "it has none; add one with `preset \"Name\" { set decay = 2s }`".into(),
                false => format!("it has \"{}\"", names.join("\", \"")),
            });
            let first = ast::presets(&main.statements).next().map(|preset| preset.title);
            let span = first.unwrap_or(Span { source: main.source, start: 0, end: 0 });
            self.reporter.error(span, suggesting(fault, wanted, names.iter().map(String::as_str)));
        }
        let mut set = HashSet::new();
        for (name, _) in self.preset.into_iter().flat_map(|preset| &preset.settings) {
            if !set.insert(&name.text) {
                let fault = Fault::new(format!("this preset already sets `{}`", name.text));
                self.reporter.error(name.span, fault);
            } else if !self.is_param(&name.text) {
                self.report_unknown_param(&name.text, name.span);
            }
        }
        names
    }
}
