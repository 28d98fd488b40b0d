//! The completion candidates for each kind of syntactic position.

use std::ops::Range;
use std::path::PathBuf;

use velour_core::call::Kind;

use super::fixes::Edit;
use super::index::{Index, SymbolKind};
use super::markup::Paragraph;
use crate::doc_entry::on_one_line;
use crate::resolve::{
    CallForm, ExpressionSlot, Namespace, Reference, ReferenceKind, Resolved, Role, figures,
};
use crate::source::Source;
use crate::syntax::ast::{self, ExpressionKind};
use crate::syntax::keywords::{CLAUSES, STATEMENTS};
use crate::syntax::lexer::{is_name_char, starts_line};
use crate::testing::STIMULI;

#[derive(Clone, Debug, Default)]
pub struct Completions {
    /// What has been typed of the word, which a completion replaces.
    pub bytes: Range<usize>,
    /// The likeliest kinds first.
    pub items: Vec<Completion>,
    pub files: Option<FileCompletions>,
}

/// The names of files go here.
#[derive(Clone, Debug)]
pub struct FileCompletions {
    pub folder: PathBuf,
    pub kind: FileKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Patch,
    Data,
}

#[derive(Clone, Debug)]
pub struct Completion {
    pub label: String,
    pub text: String,
    pub kind: SymbolKind,
    pub detail: String,
    pub help: Vec<Paragraph>,
    /// The `use` that it needs.
    pub import: Option<Edit>,
}

impl Completion {
    pub(super) fn new(label: &str, kind: SymbolKind) -> Self {
        let (label, text) = (label.into(), label.into());
        Self { label, text, kind, detail: String::new(), help: Vec::new(), import: None }
    }

    pub(super) fn all<'a>(
        labels: impl IntoIterator<Item = &'a str>,
        kind: SymbolKind,
    ) -> Vec<Self> {
        labels.into_iter().map(|label| Self::new(label, kind)).collect()
    }
}

impl<'a> Index<'a> {
    pub fn in_string(&self, source: &Source, typed: Range<usize>, kind: FileKind) -> Completions {
        let slot = self.names.expressions.iter().find_map(|(expression, slot)| {
            let is_string = matches!(expression.kind, ExpressionKind::Text(_));
            (is_string && expression.span.touches(typed.start)).then_some(*slot)
        });
        let choices = slot.map_or(Vec::new(), |slot| self.choices(slot));
        let strings =
            choices.iter().filter_map(|choice| choice.strip_prefix('"')?.strip_suffix('"'));
        let items = Completion::all(strings, SymbolKind::Choice);
        let of_presets = ast::presets(self.statements()).map(|preset| preset.title);
        let mut titles = ast::tests(self.statements()).map(|test| test.title).chain(of_presets);
        if !items.is_empty() || titles.any(|title| title.touches(typed.start)) {
            return Completions { bytes: typed, items, files: None };
        }
        let folder =
            source.text()[typed.clone()].trim_end_matches(|next| !matches!(next, '/' | '\\'));
        let files = Some(FileCompletions { folder: source.folder().join(folder), kind });
        Completions { bytes: typed.start + folder.len()..typed.end, items, files }
    }

    /// All that a slot can hold, as a patch writes it, if that is a few things.
    fn choices(&self, slot: ExpressionSlot<'a>) -> Vec<String> {
        match slot {
            ExpressionSlot::Argument(site, place) => {
                let formals =
                    self.names.callee(site).map_or(Vec::new(), |callee| self.formals(callee));
                let kind = site.formal_at(place, &formals).and_then(|formal| formals[formal].kind);
                kind.map_or(Vec::new(), choices_of)
            }
            ExpressionSlot::Setting(name) => match self
                .names
                .param(&name.text)
                .map(|symbol| symbol.role)
            {
                Some(Role::Param(param)) => match param.allowed.as_deref().map(|list| &list.kind) {
                    Some(ExpressionKind::List(items)) => {
                        items.iter().map(|item| on_one_line(self.written(item.span))).collect()
                    }
                    _ => Vec::new(),
                },
                _ => Vec::new(),
            },
            ExpressionSlot::Other => Vec::new(),
        }
    }

    pub fn at_word(&self, start: usize) -> Vec<Completion> {
        let reference =
            self.typed_references().find(|reference| reference.name.span.start == start);
        let Some(reference) = reference else { return self.keywords(start) };
        match reference.usage {
            ReferenceKind::Declaration(Role::Signal) => self.keywords(start),
            ReferenceKind::Declaration(_) => Vec::new(),
            ReferenceKind::Stimulus => {
                Completion::all(STIMULI.map(|one| one.0), SymbolKind::Choice)
            }
            ReferenceKind::Param => (self.names.params())
                .map(|param| self.candidate(&param.name.text, Resolved::Declared(param)))
                .collect(),
            ReferenceKind::Label(site, place) => {
                self.labels(ExpressionSlot::Argument(site, place), "")
            }
            ReferenceKind::Callee(site) if site.form == CallForm::Figure => figures()
                .map(|(name, figure)| self.candidate(name, figure))
                .chain(
                    ["golden", "stable", "lossless"]
                        .map(|word| Completion::new(word, SymbolKind::Keyword)),
                )
                .collect(),
            ReferenceKind::Callee(site) if site.form == CallForm::Piped => {
                let alias = site.call.callee.alias.as_ref();
                let mut items = self.visible_names(reference, alias, |namespace, meaning| {
                    namespace == Namespace::Aliases || !self.formals(meaning).is_empty()
                });
                let keywords = ["for", "if"].into_iter().filter(|_| alias.is_none());
                items.extend(Completion::all(keywords, SymbolKind::Keyword));
                items
            }
            ReferenceKind::Callee(site) => {
                self.visible_names(reference, site.call.callee.alias.as_ref(), |_, _| true)
            }
            ReferenceKind::Value { alias: Some(alias), .. } => {
                self.visible_names(reference, Some(alias), |_, _| true)
            }
            ReferenceKind::Alias => self.visible_names(reference, None, |_, _| true),
            ReferenceKind::Value { slot, .. } => {
                let choices = self.choices(slot);
                let mut items =
                    Completion::all(choices.iter().map(String::as_str), SymbolKind::Choice);
                if !matches!(slot, ExpressionSlot::Argument(site, place) if site.call.arguments[place].0.is_some())
                {
                    items.extend(self.labels(slot, ": "));
                }
                items.extend(self.visible_names(reference, None, |_, _| true));
                let keywords = ["if", "not", "true", "false"].into_iter();
                let keywords = keywords.filter(|word| choices.iter().all(|choice| choice != word));
                items.extend(Completion::all(keywords, SymbolKind::Keyword));
                items
            }
        }
    }

    /// The arguments that the call of `slot` does not give yet, each with `ending`.
    fn labels(&self, slot: ExpressionSlot<'a>, ending: &str) -> Vec<Completion> {
        let ExpressionSlot::Argument(site, place) = slot else { return Vec::new() };
        let formals = self.names.callee(site).map_or(Vec::new(), |callee| self.formals(callee));
        let unnamed = site.call.arguments[..place].iter().filter(|(label, _)| label.is_none());
        let given = unnamed.count() + usize::from(site.form == CallForm::Piped);
        let open = formals.into_iter().skip(given).filter(|formal| !site.names(formal.name));
        open.map(|formal| Completion {
            text: format!("{}{ending}", formal.name),
            detail: formal.written,
            help: formal.help,
            ..Completion::new(formal.name, SymbolKind::Argument)
        })
        .collect()
    }

    /// The patch's own come first.
    fn visible_names(
        &self,
        reference: Reference<'a>,
        alias: Option<&ast::Name>,
        is_wanted: impl Fn(Namespace, Resolved<'a>) -> bool,
    ) -> Vec<Completion> {
        let mut visible: Vec<_> = self
            .names
            .visible(reference.scope, alias, reference.name.span.start)
            .into_iter()
            .collect();
        visible.retain(|&((namespace, _), meaning)| is_wanted(namespace, meaning));
        visible.sort_by_key(|(_, meaning)| match meaning {
            Resolved::Declared(symbol) => self.source_of(symbol.extent).is_standard(),
            _ => true,
        });
        visible.into_iter().map(|((_, name), meaning)| self.candidate(name, meaning)).collect()
    }

    fn candidate(&self, name: &str, meaning: Resolved<'a>) -> Completion {
        let kind = match meaning {
            Resolved::Declared(symbol) => symbol.role.kind(),
            Resolved::BuiltIn(definition) if definition.is_node() => SymbolKind::Node,
            Resolved::BuiltIn(_) | Resolved::Figure { .. } => SymbolKind::Function,
            Resolved::BuiltInArgument(_) | Resolved::Constant(_) => SymbolKind::Value,
        };
        let mut description = self.description(meaning).into_iter();
        let detail = match description.next() {
            Some(Paragraph::Code(code)) => code,
            _ => String::new(),
        };
        Completion { detail, help: description.take(1).collect(), ..Completion::new(name, kind) }
    }

    /// Those that can begin a statement at `start`, and the outputs that have no definition yet.
    fn keywords(&self, start: usize) -> Vec<Completion> {
        let text = self.reporter.source(0).text();
        let words: &[&str] = match () {
            () if !starts_line(text, start) && !text[..start].trim_end().ends_with([';', '{']) => {
                let follows_operand = text[..start]
                    .trim_end()
                    .ends_with(|last| is_name_char(last) || matches!(last, ')' | ']' | '}' | '"'));
                if follows_operand {
                    &["in", "as", "within", "else", "for", "and", "or"]
                } else {
                    &[]
                }
            }
            () if ast::presets(self.statements())
                .any(|preset| preset.span.touches(start) && preset.span.start < start) =>
            {
                &["set"]
            }
            () if ast::tests(self.statements())
                .any(|test| test.span.touches(start) && test.span.start < start) =>
            {
                &CLAUSES
            }
            () if self
                .names
                .blocks
                .iter()
                .any(|block| block.span.touches(start) && block.span.start < start) =>
            {
                &["return", "let", "block", "require"]
            }
            () => {
                let symbols = self.names.scopes[self.names.main()].symbols.values();
                let outputs = symbols.filter(|symbol| matches!(symbol.role, Role::Output));
                let outputs = outputs.map(|output| output.name.text.as_str());
                let mut items = Completion::all(outputs, SymbolKind::Port);
                items.extend(Completion::all(STATEMENTS, SymbolKind::Keyword));
                return items;
            }
        };
        Completion::all(words.iter().copied(), SymbolKind::Keyword)
    }
}

fn choices_of(kind: Kind) -> Vec<String> {
    match kind {
        Kind::Choice(choices) => choices.iter().map(|choice| format!("\"{choice}\"")).collect(),
        Kind::Bool => vec!["true".into(), "false".into()],
        Kind::Either(kinds) => kinds.iter().copied().flat_map(choices_of).collect(),
        _ => Vec::new(),
    }
}
