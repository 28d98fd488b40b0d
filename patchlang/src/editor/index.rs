//! Finds what each name in a patch means, in the order of `eval/names.rs`, without evaluating it.

use std::collections::BTreeMap;

use velour_core::call::{Definition, Parameter, Registry};
use velour_core::data::Dimension;

use super::mentions::{CallForm, CallSite, Mention, Mentions, Namespace, Role, Symbol, Usage};
use super::walk::arguments_of;
use crate::diagnostic::{Reporter, Span};
use crate::eval::CONSTANTS;
use crate::modules::{Import, Module};
use crate::source::Source;
use crate::syntax::ast::Name;
use crate::testing::{MEASURES, Tuning};

#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Declared(Symbol<'a>),
    BuiltIn(&'static Definition),
    BuiltInArgument(&'static Parameter),
    Constant { name: &'static str, help: &'static str },
    Figure { name: &'static str, dimension: Dimension, tuning: Tuning },
}

pub(super) struct Index<'a> {
    pub modules: &'a [Module],
    pub reporter: &'a Reporter,
    pub registry: &'a Registry,
    pub found: Mentions<'a>,
}

impl<'a> Index<'a> {
    pub fn new(modules: &'a [Module], reporter: &'a Reporter, registry: &'a Registry) -> Self {
        Self { modules, reporter, registry, found: Mentions::of(modules) }
    }

    /// The patch's own module, which is also the index of its scope.
    pub fn main(&self) -> usize {
        self.modules.len() - 1
    }

    pub fn source_of(&self, span: Span) -> &'a Source {
        self.reporter.source(span.source)
    }

    pub fn written(&self, span: Span) -> &'a str {
        &self.source_of(span).text()[span.bytes()]
    }

    pub fn mention_at(&self, offset: usize) -> Option<Mention<'a>> {
        let is_there = |mention: &&Mention<'a>| {
            mention.name.span.touches(offset) && !mention.name.text.is_empty()
        };
        self.found.names.iter().find(is_there).copied()
    }

    pub fn import_at(&self, offset: usize) -> Option<&'a Import> {
        self.modules[self.main()].imports.iter().find(|import| import.span.touches(offset))
    }

    pub fn meaning(&self, mention: Mention<'a>) -> Option<Meaning<'a>> {
        let name = mention.name.text.as_str();
        let declared = |namespace, alias| self.look_up(mention.scope, alias, (namespace, name));
        match mention.usage {
            Usage::Declaration(role) => declared(role.namespace(), None).map(Meaning::Declared),
            Usage::Alias => declared(Namespace::Aliases, None).map(Meaning::Declared),
            Usage::Value { alias, .. } => (declared(Namespace::Values, alias)
                .map(Meaning::Declared))
            .or_else(|| constant(name).filter(|_| alias.is_none())),
            Usage::Callee(site) => self.callee(site),
            Usage::Label(site, _) => match self.callee(site)? {
                Meaning::Declared(Symbol { role: Role::Block(block), .. }) => {
                    arguments_of(block).find(|own| own.name.text == name).map(Meaning::Declared)
                }
                Meaning::BuiltIn(definition) => (definition.parameters.iter())
                    .find(|parameter| parameter.name == name)
                    .map(Meaning::BuiltInArgument),
                _ => None,
            },
            Usage::Param => self.param(name).map(Meaning::Declared).or_else(|| constant(name)),
            Usage::Stimulus => None,
        }
    }

    pub fn callee(&self, site: CallSite<'a>) -> Option<Meaning<'a>> {
        let (alias, name) = (site.call.callee.alias.as_ref(), site.call.callee.name.text.as_str());
        if site.form == CallForm::Figure {
            return figures().find(|figure| figure.0 == name).map(|figure| figure.1);
        }
        let key = (Namespace::Blocks, name);
        let standard = || {
            let in_prelude = || self.prelude().find(|symbol| symbol.name.text == name);
            self.registry
                .get(name)
                .map(Meaning::BuiltIn)
                .or_else(|| in_prelude().map(Meaning::Declared))
        };
        (self.look_up(site.scope, alias, key).map(Meaning::Declared))
            .or_else(|| standard().filter(|_| alias.is_none()))
    }

    /// The params that a test can set, the patch's own first.
    pub fn params(&self) -> impl Iterator<Item = Symbol<'a>> {
        let scopes = self.found.scopes[..self.modules.len()].iter().rev();
        let symbols = scopes.flat_map(|scope| scope.symbols.values().copied());
        symbols.filter(|symbol| matches!(symbol.role, Role::Param(_)))
    }

    pub fn param(&self, name: &str) -> Option<Symbol<'a>> {
        self.params().find(|symbol| symbol.name.text == name)
    }

    /// Everything that can be named in `scope`, or after `alias.`, without what is hidden.
    pub fn visible(
        &self,
        scope: usize,
        alias: Option<&Name>,
    ) -> BTreeMap<(Namespace, &'a str), Meaning<'a>> {
        let mut visible = BTreeMap::new();
        let own = self.enclosing(scope).filter(|_| alias.is_none());
        let own = own.flat_map(|scope| self.found.scopes[scope].symbols.values());
        let imported = self.imports(alias).into_iter().flat_map(|import| {
            let symbols = self.found.scopes[import.module].symbols.values();
            symbols.filter(|symbol| symbol.role.is_exported())
        });
        let keyed = |symbol: Symbol<'a>| {
            ((symbol.role.namespace(), symbol.name.text.as_str()), Meaning::Declared(symbol))
        };
        let built_in = (self.registry.iter())
            .map(|definition| ((Namespace::Blocks, definition.name), Meaning::BuiltIn(definition)))
            .chain(self.prelude().map(keyed))
            .chain(CONSTANTS.map(|(name, help, _)| {
                ((Namespace::Values, name), Meaning::Constant { name, help })
            }));
        let declared = own.chain(imported).copied().map(keyed);
        for (key, meaning) in declared.chain(built_in.filter(|_| alias.is_none())) {
            visible.entry(key).or_insert(meaning);
        }
        visible
    }

    fn look_up(
        &self,
        scope: usize,
        alias: Option<&Name>,
        key: (Namespace, &'a str),
    ) -> Option<Symbol<'a>> {
        let in_scope = |scope: usize| self.found.scopes[scope].symbols.get(&key).copied();
        if let Some(own) = self.enclosing(scope).filter(|_| alias.is_none()).find_map(in_scope) {
            return Some(own);
        }
        let mut imported = self.imports(alias).into_iter().filter_map(|import| {
            Some((import, in_scope(import.module).filter(|symbol| symbol.role.is_exported())?))
        });
        let (first, symbol) = imported.next()?;
        let is_rival = |(other, _): (&Import, _)| {
            other.module != first.module && other.is_standard == first.is_standard
        };
        (!imported.any(is_rival)).then_some(symbol)
    }

    fn enclosing(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| self.found.scopes[scope].parent)
    }

    /// Those with this alias, or with none, the user's files first.
    fn imports(&self, alias: Option<&Name>) -> Vec<&'a Import> {
        let text = |alias: Option<&Name>| alias.map(|alias| alias.text.clone());
        let all = self.modules[self.main()].imports.iter();
        let mut imports: Vec<&Import> =
            all.filter(|import| text(import.alias.as_ref()) == text(alias)).collect();
        imports.sort_by_key(|import| import.is_standard);
        imports
    }

    fn prelude(&self) -> impl Iterator<Item = Symbol<'a>> {
        let scopes = self.modules.iter().zip(&self.found.scopes);
        let symbols = scopes.filter(|(module, _)| module.is_prelude);
        let symbols = symbols.flat_map(|(_, scope)| scope.symbols.values().copied());
        symbols.filter(|symbol| matches!(symbol.role, Role::Block(_)))
    }
}

fn constant<'a>(wanted: &str) -> Option<Meaning<'a>> {
    let found = CONSTANTS.into_iter().find(|constant| constant.0 == wanted);
    found.map(|(name, help, _)| Meaning::Constant { name, help })
}

pub(super) fn figures<'a>() -> impl Iterator<Item = (&'static str, Meaning<'a>)> {
    let figure = |(name, _, dimension, tuning)| (name, Meaning::Figure { name, dimension, tuning });
    MEASURES.into_iter().map(figure)
}
