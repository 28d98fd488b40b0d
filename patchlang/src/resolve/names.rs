//! The result of name resolution, and the rules of lookup.

use std::collections::{BTreeMap, HashSet};

use rustc_hash::FxHashMap;
use velour_core::call::{Definition, Parameter, Registry};
use velour_core::data::Dimension;

use super::constants::{BuiltInValue, CONSTANTS};
use super::references::{CallSite, ExpressionSlot, Reference, ReferenceKind};
use super::symbols::{LexicalScope, Namespace, Role, Symbol, arguments_of};
use crate::diagnostic::Span;
use crate::modules::{Import, Module};
use crate::syntax::ast::{Block, Expression, Name};
use crate::testing::{FigureArguments, MEASURES};

#[derive(Clone, Copy)]
pub(crate) enum Resolved<'a> {
    Declared(Symbol<'a>),
    BuiltIn(&'static Definition),
    BuiltInArgument(&'static Parameter),
    Constant(&'static BuiltInValue),
    Figure { name: &'static str, dimension: Dimension, arguments_kind: FigureArguments },
}

#[derive(Clone, Copy)]
pub(crate) enum Unresolved {
    UnknownName,
    UnknownAlias,
    /// Both of these modules export it.
    Ambiguous([usize; 2]),
}

pub(super) type Lookup<'a> = Result<Resolved<'a>, Unresolved>;

pub(crate) struct Names<'a> {
    /// The patch itself is the last.
    pub modules: &'a [Module],
    pub(super) registry: &'a Registry,
    /// Those of the modules, in their order, and then the inner ones.
    pub scopes: Vec<LexicalScope<'a>>,
    /// Of values and callees, with their scopes. The key has the module as well as the span, since one
    /// setting can give a value to params of several modules.
    pub(super) resolved: FxHashMap<(usize, Span), (usize, Lookup<'a>)>,
    /// By the same key, the value that has a callee's name and is nearer than any such block.
    pub(super) called_values: FxHashMap<(usize, Span), Symbol<'a>>,
    /// For a block that is declared again in its scope, the name of the first.
    pub redeclared: BTreeMap<Span, Span>,
    /// The imported blocks that something calls, and those of them that are still to be walked.
    pub(super) reached: HashSet<Span>,
    pub(super) pending: Vec<(usize, &'a Block)>,
    /// These three cover only the patch's own text. An expression comes before those inside it.
    pub references: Vec<Reference<'a>>,
    pub expressions: Vec<(&'a Expression, ExpressionSlot<'a>)>,
    pub blocks: Vec<&'a Block>,
}

impl<'a> Names<'a> {
    /// The patch's own module, which is also the index of its scope.
    pub fn main(&self) -> usize {
        self.modules.len() - 1
    }

    /// The scope of a value or a callee in `module`, and what it was resolved to.
    #[inline]
    pub fn resolution(&self, module: usize, name: &Name) -> (usize, Lookup<'a>) {
        let found = self.resolved.get(&(module, name.span)).copied();
        found.unwrap_or((module, Err(Unresolved::UnknownName)))
    }

    /// Whether a name is unknown, or is called and known only as a value.
    pub fn may_need_prelude(&self) -> bool {
        self.resolved.iter().any(|(key, (_, lookup))| match lookup {
            Ok(Resolved::Declared(symbol)) if !matches!(symbol.role, Role::Block(_)) => {
                self.called_values.contains_key(key)
            }
            _ => matches!(lookup, Err(Unresolved::UnknownName)),
        })
    }

    pub(super) fn record(&mut self, scope: usize, name: &Name, lookup: Lookup<'a>) {
        // The patch's own blocks and all inner ones are walked where they are declared.
        if let Ok(Resolved::Declared(Symbol { role: Role::Block(block), scope: home, .. })) = lookup
            && home < self.main()
            && self.reached.insert(block.span)
        {
            self.pending.push((home, block));
        }
        self.resolved.insert((self.scopes[scope].module, name.span), (scope, lookup));
    }

    pub fn meaning(&self, Reference { name, scope, usage }: Reference<'a>) -> Option<Resolved<'a>> {
        let look_up =
            |namespace| self.look_up(scope, None, (namespace, &name.text), name.span.start);
        match usage {
            ReferenceKind::Value { .. } | ReferenceKind::Callee(_) => {
                self.resolution(self.main(), name).1.ok()
            }
            ReferenceKind::Declaration(role) => look_up(role.namespace()).ok(),
            ReferenceKind::Alias => look_up(Namespace::Aliases).ok(),
            ReferenceKind::Label(site, _) => match self.callee(site)? {
                Resolved::Declared(Symbol { role: Role::Block(block), .. }) => arguments_of(block)
                    .find(|own| own.name.text == name.text)
                    .map(Resolved::Declared),
                Resolved::BuiltIn(definition) => (definition.parameters.iter())
                    .find(|parameter| parameter.name == name.text)
                    .map(Resolved::BuiltInArgument),
                _ => None,
            },
            ReferenceKind::Param => {
                self.param(&name.text).map(Resolved::Declared).or(constant(&name.text))
            }
            ReferenceKind::Stimulus => None,
        }
    }

    pub fn callee(&self, site: CallSite<'a>) -> Option<Resolved<'a>> {
        self.resolution(self.main(), &site.call.callee.name).1.ok()
    }

    /// The params that can be set from outside, the patch's own first.
    pub fn params(&self) -> impl Iterator<Item = Symbol<'a>> {
        let scopes = self.scopes[..self.modules.len()].iter().rev();
        let symbols = scopes.flat_map(|scope| scope.symbols.values().copied());
        symbols.filter(|symbol| matches!(symbol.role, Role::Param(_)))
    }

    pub fn param(&self, name: &str) -> Option<Symbol<'a>> {
        self.params().find(|symbol| symbol.name.text == name)
    }

    /// For a name that is written at `offset` in `scope`, or there after `alias.`.
    pub fn look_up(
        &self,
        scope: usize,
        alias: Option<&Name>,
        key: (Namespace, &'a str),
        offset: usize,
    ) -> Lookup<'a> {
        let mut enclosing = self.enclosing(scope).filter(|_| alias.is_none());
        match enclosing
            .find_map(|scope| scope.symbols.get(&key).filter(|own| scope.shows(own, offset)))
        {
            Some(&symbol) => Ok(Resolved::Declared(symbol)),
            None => self.look_up_outside(self.scopes[scope].module, alias, key),
        }
    }

    /// The same for a name that `module` does not declare.
    pub fn look_up_outside(
        &self,
        module: usize,
        alias: Option<&Name>,
        key: (Namespace, &'a str),
    ) -> Lookup<'a> {
        let exported = |module: usize| self.scopes[module].symbols.get(&key).copied();
        // The user's files come before the standard library, so that its growth breaks no patch.
        for is_standard in [false, true] {
            let imports =
                self.imports(module, alias).filter(|import| import.is_standard == is_standard);
            let found = imports.filter_map(|import| exported(import.module));
            let Some(first) = found.clone().min_by_key(|symbol| symbol.scope) else { continue };
            return match found
                .map(|symbol| symbol.scope)
                .filter(|&other| other != first.scope)
                .min()
            {
                Some(second) => Err(Unresolved::Ambiguous([first.scope, second])),
                None => Ok(Resolved::Declared(first)),
            };
        }
        let built_in = match key {
            _ if alias.is_some() && self.imports(module, alias).next().is_none() => {
                return Err(Unresolved::UnknownAlias);
            }
            _ if alias.is_some() => None,
            (Namespace::Values, name) => constant(name),
            (Namespace::Blocks, name) => (self.registry.get(name).map(Resolved::BuiltIn))
                .or_else(|| exported(self.prelude()?).map(Resolved::Declared)),
            (Namespace::Aliases, _) => None,
        };
        built_in.ok_or(Unresolved::UnknownName)
    }

    /// Everything that [`Self::look_up`] finds from one place.
    pub fn visible(
        &self,
        scope: usize,
        alias: Option<&Name>,
        offset: usize,
    ) -> BTreeMap<(Namespace, &'a str), Resolved<'a>> {
        let imported = self.imports(self.scopes[scope].module, alias).map(|import| import.module);
        let scopes = imported.chain(self.prelude()).map(|module| &self.scopes[module]);
        let keys =
            (scopes.chain(self.enclosing(scope)).flat_map(|scope| scope.symbols.keys().copied()))
                .chain(self.registry.iter().map(|definition| (Namespace::Blocks, definition.name)))
                .chain(CONSTANTS.map(|constant| (Namespace::Values, constant.0)));
        keys.filter_map(|key| Some((key, self.look_up(scope, alias, key, offset).ok()?))).collect()
    }

    fn enclosing(&self, scope: usize) -> impl Iterator<Item = &LexicalScope<'a>> {
        std::iter::successors(self.scopes.get(scope), |scope| self.scopes.get(scope.parent?))
    }

    /// Those with this alias, or with none.
    fn imports(
        &self,
        module: usize,
        alias: Option<&Name>,
    ) -> impl Iterator<Item = &Import> + Clone {
        let alias = alias.map(|alias| &alias.text);
        let all = self.modules[module].imports.iter();
        all.filter(move |import| import.alias.as_ref().map(|own| &own.text) == alias)
    }

    fn prelude(&self) -> Option<usize> {
        self.modules.iter().position(|module| module.is_prelude)
    }
}

fn constant<'a>(wanted: &str) -> Option<Resolved<'a>> {
    CONSTANTS.iter().find(|constant| constant.0 == wanted).map(Resolved::Constant)
}

pub(crate) fn figures<'a>() -> impl Iterator<Item = (&'static str, Resolved<'a>)> {
    let figure = |(name, _, dimension, arguments_kind)| {
        (name, Resolved::Figure { name, dimension, arguments_kind })
    };
    MEASURES.into_iter().map(figure)
}
