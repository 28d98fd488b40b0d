//! Errors and warnings for names that do not resolve.

use velour_core::Fault;
use velour_core::compile::Severity;
use velour_core::fault::SuggestedEdit;

use super::names::{Names, Resolved, Unresolved};
use super::references::{CallSite, Reference, ReferenceKind};
use super::symbols::{Namespace, Role, Symbol};
use crate::diagnostic::{MAX_DIAGNOSTICS, RawDiagnostic, Reporter};
use crate::loader::Loader;
use crate::modules::top_level_blocks;
use crate::retired;
use crate::suggest::{suggesting, suggesting_callee};
use crate::syntax::ast::Name;
use crate::target::REFERENCE_RATE;

impl<'a> Names<'a> {
    /// The error for a value or a callee that is written in `scope`.
    pub fn unresolved(
        &self,
        (scope, why): (usize, Unresolved),
        (namespace, alias, name): (Namespace, Option<&Name>, &Name),
        reporter: &Reporter,
        loader: &dyn Loader,
    ) -> RawDiagnostic {
        let Name { text: name, span } = name;
        let fault = match (why, alias) {
            (Unresolved::UnknownAlias, Some(Name { text: alias, span })) => {
                let fault = Fault::new(format!("nothing is imported as `{alias}`"));
                return RawDiagnostic::error(
                    *span,
                    fault.hint(format!("write `use … as {alias}`")),
                );
            }
            (Unresolved::Ambiguous(modules), _) => {
                let [first, second] =
                    modules.map(|module| reporter.source(self.modules[module].source).name());
                Fault::new(format!("`{name}` is in both {first} and {second}"))
                    .hint("import one of them with `as name`")
            }
            _ => {
                let visible = self.visible(scope, alias, span.start);
                let known = visible.keys().filter(|key| key.0 == namespace).map(|key| key.1);
                if namespace == Namespace::Blocks {
                    unknown_callee(name, known, loader)
                } else {
                    let before = &reporter.source(span.source).text()[..span.start];
                    unknown_value(
                        name,
                        known,
                        visible.contains_key(&(Namespace::Blocks, name)),
                        before,
                    )
                }
            }
        };
        RawDiagnostic::error(*span, fault)
    }

    /// Evaluation never enters a block that nothing calls, nor a branch that is not taken, so wrong
    /// names there stop no patch. This comes after evaluation, whose errors the reporter does not repeat.
    pub fn warn_of_wrong_names_in_blocks(&self, reporter: &mut Reporter, loader: &dyn Loader) {
        // Blocks are in the order of their starts, and an inner one ends before its outer one.
        let (mut blocks, mut end) = (self.blocks.iter().peekable(), 0);
        let mut wrong: Vec<_> =
            self.references.iter().filter(|&&one| self.meaning(one).is_none()).collect();
        wrong.sort_by_key(|reference| reference.name.span);
        let in_blocks = wrong.into_iter().filter(|reference| {
            let start = reference.name.span.start;
            while let Some(block) = blocks.next_if(|block| block.span.start <= start) {
                end = end.max(block.span.end);
            }
            start < end
        });
        let drafts =
            in_blocks.filter_map(|&reference| self.wrong_name(reference, reporter, loader));
        for draft in drafts.take(MAX_DIAGNOSTICS).collect::<Vec<_>>() {
            reporter.report(RawDiagnostic { severity: Severity::Warning, ..draft });
        }
    }

    fn wrong_name(
        &self,
        reference: Reference<'a>,
        reporter: &Reporter,
        loader: &dyn Loader,
    ) -> Option<RawDiagnostic> {
        let Reference { name, scope, usage } = reference;
        let (namespace, alias) = match usage {
            ReferenceKind::Value { alias, .. } => (Namespace::Values, alias),
            ReferenceKind::Callee(site) => (Namespace::Blocks, site.call.callee.alias.as_ref()),
            ReferenceKind::Label(site, _) => return self.wrong_label(site, name),
            _ => return None,
        };
        let why = self.resolution(self.main(), name).1.err()?;
        Some(self.unresolved((scope, why), (namespace, alias, name), reporter, loader))
    }

    fn wrong_label(&self, site: CallSite<'a>, label: &Name) -> Option<RawDiagnostic> {
        let (parameters, retired): (Vec<&str>, _) = match self.callee(site)? {
            Resolved::BuiltIn(definition) => (
                definition.parameters.iter().map(|parameter| parameter.name).collect(),
                retired::argument_of(definition.name),
            ),
            Resolved::Declared(Symbol { role: Role::Block(block), .. }) => {
                (block.parameters.iter().map(|(name, _)| name.text.as_str()).collect(), None)
            }
            _ => return None,
        };
        let is_rate = label.text == REFERENCE_RATE || Some(label.text.as_str()) == retired;
        let callee = &site.call.callee.name.text;
        (!is_rate).then(|| {
            RawDiagnostic::error(label.span, unknown_argument(callee, &label.text, &parameters))
        })
    }
}

pub(crate) fn usage(callee: &str, parameters: &[&str]) -> String {
    format!("it is called as `{callee}({})`", parameters.join(", "))
}

pub(crate) fn unknown_argument(callee: &str, label: &str, parameters: &[&str]) -> Fault {
    let fault =
        Fault::new(format!("`{callee}` has no argument `{label}`")).hint(usage(callee, parameters));
    suggesting(fault, label, parameters.iter().copied())
}

/// `before` is the text up to the name.
fn unknown_value<'k>(
    name: &str,
    known: impl Iterator<Item = &'k str>,
    is_callable: bool,
    before: &str,
) -> Fault {
    let fault = Fault::new(format!("nothing is called `{name}`"));
    if is_callable {
        fault.hint(format!("to call it, write `{name}(…)`")).edit(SuggestedEdit::AddCall)
    } else if before.trim_end().ends_with("//") {
        fault.hint("`//` divides; comments start with `#`").edit(SuggestedEdit::UseHash)
    } else {
        suggesting(fault, name, known)
    }
}

fn unknown_callee<'k>(
    name: &str,
    known: impl Iterator<Item = &'k str>,
    loader: &dyn Loader,
) -> Fault {
    let defines = |(_, text): &&(&str, &str)| top_level_blocks(text).any(|block| block == name);
    let fault = Fault::new(format!("there is no node, function or block called `{name}`"))
        .hint("`velour doc` lists them");
    match loader.standard_library().iter().find(defines) {
        Some((module, _)) => fault
            .hint(format!("it is in the standard library: add `use {module}`"))
            .edit(SuggestedEdit::Import(module)),
        None => suggesting_callee(fault, name, known.filter(|name| !retired::is_retired(name))),
    }
}
