//! Walks the syntax tree, opens a scope wherever evaluation opens a frame, and resolves each name.

use velour_core::call::Registry;

use super::names::{Names, Resolved, Unresolved, figures};
use super::references::{CallForm, CallSite, ExpressionSlot, Reference, ReferenceKind};
use super::symbols::{LexicalScope, Namespace, Role, Symbol, arguments_of, declared};
use crate::diagnostic::Span;
use crate::modules::Module;
use crate::syntax::ast::{
    Block, Call, ChainStep, Clause, Expression, ExpressionKind, ForClause, Name, Path, Statement,
    Suffix, Tolerance,
};

impl<'a> Names<'a> {
    /// Resolves all of the patch, which is the last of `modules`. Of the files that it uses, only the
    /// values and the blocks that can be reached are resolved, so a large library costs little.
    pub fn resolve(modules: &'a [Module], registry: &'a Registry) -> Self {
        Self::resolve_where(modules, registry, |_| true)
    }

    /// The same, but of the patch's tests only that with this index, so that the cost of compiling
    /// one does not grow with the others.
    pub fn resolve_for_test(
        modules: &'a [Module],
        registry: &'a Registry,
        test: Option<usize>,
    ) -> Self {
        let mut indices = 0..;
        Self::resolve_where(modules, registry, |statement| {
            !matches!(statement, Statement::Test(_)) || indices.next() == test
        })
    }

    fn resolve_where(
        modules: &'a [Module],
        registry: &'a Registry,
        mut is_wanted: impl FnMut(&Statement) -> bool,
    ) -> Self {
        let mut names = Self {
            modules,
            registry,
            scopes: Vec::new(),
            resolved: Default::default(),
            called_values: Default::default(),
            redeclared: Default::default(),
            reached: Default::default(),
            pending: Vec::new(),
            references: Vec::new(),
            expressions: Vec::new(),
            blocks: Vec::new(),
        };
        let main = names.main();
        for (module, Module { statements, .. }) in modules.iter().enumerate() {
            let symbols = statements.iter().filter_map(declared);
            let symbols = symbols.filter(|symbol| module == main || symbol.role.is_exported());
            names.open(LexicalScope { module, ..LexicalScope::default() }, symbols);
        }
        for (module, Module { statements, .. }) in modules.iter().enumerate() {
            let is_needed = |statement: &&Statement| match module == main {
                true => is_wanted(statement),
                false => matches!(
                    statement,
                    Statement::Let { .. } | Statement::Param(_) | Statement::Require { .. }
                ),
            };
            names.statements(module, statements.iter().filter(is_needed));
        }
        names.walk_reached_blocks();
        names
    }

    /// Resolves an expression from outside the patch as if it were written at the top of `module`.
    pub fn resolve_setting(&mut self, module: usize, expression: &'a Expression) {
        self.all(module, [expression]);
        self.walk_reached_blocks();
    }

    fn walk_reached_blocks(&mut self) {
        while let Some((module, block)) = self.pending.pop() {
            self.block(module, block);
        }
    }

    /// The first declaration of a name counts, but an output is known by the signal that defines it.
    fn open(
        &mut self,
        mut scope: LexicalScope<'a>,
        symbols: impl Iterator<Item = Symbol<'a>>,
    ) -> usize {
        for symbol in symbols.filter(|symbol| !symbol.name.text.is_empty()) {
            let symbol = Symbol { scope: self.scopes.len(), ..symbol };
            let first = scope.symbols.entry(symbol.key()).or_insert(symbol);
            match (first.role, symbol.role) {
                (Role::Output, Role::Signal) => *first = symbol,
                (Role::Block(_), _) if first.name.span != symbol.name.span => {
                    self.redeclared.insert(symbol.name.span, first.name.span);
                }
                _ => {}
            }
        }
        self.scopes.push(scope);
        self.scopes.len() - 1
    }

    fn inside(&self, parent: usize) -> LexicalScope<'a> {
        let LexicalScope { module, depth, .. } = self.scopes[parent];
        LexicalScope { parent: Some(parent), module, depth: depth + 1, ..LexicalScope::default() }
    }

    fn is_in_patch(&self, span: Span) -> bool {
        span.source == self.modules[self.main()].source
    }

    fn refer(&mut self, scope: usize, name: &'a Name, usage: ReferenceKind<'a>) {
        if self.is_in_patch(name.span) {
            self.references.push(Reference { name, scope, usage });
        }
    }

    fn statements(&mut self, scope: usize, statements: impl IntoIterator<Item = &'a Statement>) {
        for statement in statements {
            if let Some(symbol) = declared(statement) {
                self.refer(scope, symbol.name, ReferenceKind::Declaration(symbol.role));
            }
            match statement {
                Statement::Port { width, fallback, .. } => {
                    self.all(scope, width);
                    if let Some(path) = fallback {
                        let slot = ExpressionSlot::Other;
                        self.path(scope, path, ReferenceKind::Value { alias: None, slot });
                    }
                }
                Statement::Signal { definition: value, .. } | Statement::Rate(value) => {
                    self.all(scope, [value]);
                }
                Statement::Let { value, .. } => self.value_or_callable(scope, value),
                Statement::Require { condition, message } => self.all(scope, [condition, message]),
                Statement::Param(param) => {
                    self.expression(scope, &param.default, ExpressionSlot::Setting(&param.name));
                    self.all(scope, param.allowed.as_deref());
                }
                Statement::Block(block) => self.block(scope, block),
                Statement::Preset(preset) => {
                    preset
                        .settings
                        .iter()
                        .for_each(|(name, value)| self.setting(scope, name, value));
                }
                Statement::Test(test) => {
                    test.clauses.iter().for_each(|(_, clause)| self.clause(scope, clause));
                }
                Statement::Use { .. } => {}
            }
        }
    }

    fn block(&mut self, outer: usize, block: &'a Block) {
        if self.is_in_patch(block.span) {
            self.blocks.push(block);
        }
        let own = block.statements.iter().filter_map(declared);
        let body = self.open(self.inside(outer), arguments_of(block).chain(own));
        let header = LexicalScope { is_sequential: true, ..self.inside(outer) };
        let header = self.open(header, arguments_of(block));
        for (name, default) in &block.parameters {
            self.refer(body, name, ReferenceKind::Declaration(Role::Argument));
            default.iter().for_each(|default| self.value_or_callable(header, default));
        }
        self.statements(body, &block.statements);
        self.value_or_callable(body, &block.result);
    }

    fn setting(&mut self, scope: usize, name: &'a Name, value: &'a Expression) {
        self.refer(scope, name, ReferenceKind::Param);
        self.expression(scope, value, ExpressionSlot::Setting(name));
    }

    fn clause(&mut self, scope: usize, clause: &'a Clause) {
        match clause {
            Clause::Set(name, value) | Clause::Automate(name, value) => {
                self.setting(scope, name, value);
            }
            Clause::Rate(value) | Clause::Length(value) => self.all(scope, [value]),
            Clause::Stimulus(name) => self.refer(scope, name, ReferenceKind::Stimulus),
            Clause::File(_) | Clause::Stability { .. } => {}
            Clause::Golden { tolerance, .. } => self.all(scope, tolerance),
            Clause::Figure(figure) => {
                self.call(scope, &figure.call, CallForm::Figure);
                self.all(scope, [&figure.value]);
                if let Some(Tolerance::Amount(amount)) = &figure.tolerance {
                    self.all(scope, [amount]);
                }
            }
        }
    }

    fn all(&mut self, scope: usize, expressions: impl IntoIterator<Item = &'a Expression>) {
        expressions.into_iter().for_each(|one| self.expression(scope, one, ExpressionSlot::Other));
    }

    fn value_or_callable(&mut self, scope: usize, expression: &'a Expression) {
        self.all(scope, [expression]);
        self.admit_callables(self.scopes[scope].module, expression);
    }

    fn expression(&mut self, scope: usize, expression: &'a Expression, slot: ExpressionSlot<'a>) {
        if self.is_in_patch(expression.span) {
            self.expressions.push((expression, slot));
        }
        stacker::maybe_grow(64 << 10, 1 << 20, || self.parts_of(scope, expression, slot));
    }

    fn parts_of(&mut self, scope: usize, expression: &'a Expression, slot: ExpressionSlot<'a>) {
        match &expression.kind {
            ExpressionKind::Quantity(_) | ExpressionKind::Bool(_) | ExpressionKind::Text(_) => {}
            ExpressionKind::Name(path) => {
                self.path(scope, path, ReferenceKind::Value { alias: path.alias.as_ref(), slot });
            }
            ExpressionKind::Call(call) => self.call(scope, call, CallForm::Plain),
            ExpressionKind::List(items) => self.all(scope, items),
            ExpressionKind::Comprehension(item, each) => {
                let inner = self.each(scope, each);
                self.all(inner, [&**item]);
            }
            ExpressionKind::Curve(points) => {
                self.all(scope, points.iter().flat_map(|(key, value)| [key, value]));
            }
            ExpressionKind::Range(low, high) => self.all(scope, [&**low, high]),
            ExpressionKind::Negate(operand) | ExpressionKind::Not(operand) => {
                self.all(scope, [&**operand]);
            }
            ExpressionKind::Binary(first, rest) => {
                self.all(scope, [&**first].into_iter().chain(rest.iter().map(|step| &step.2)));
            }
            ExpressionKind::Suffixed(base, suffixes) => {
                self.all(scope, [&**base]);
                for suffix in suffixes {
                    match suffix {
                        Suffix::Index(index) => self.all(scope, [index]),
                        Suffix::Step(stage) => self.stages(scope, std::slice::from_ref(stage)),
                    }
                }
            }
            ExpressionKind::If(branches, otherwise) => {
                let parts = branches.iter().flat_map(|(condition, value)| [condition, value]);
                self.all(scope, parts.chain([&**otherwise]));
            }
        }
    }

    fn stages(&mut self, scope: usize, stages: &'a [ChainStep]) {
        for stage in stages {
            match stage {
                ChainStep::Call(call) => self.call(scope, call, CallForm::Piped),
                ChainStep::Series(each, stages) => {
                    let inner = self.each(scope, each);
                    self.stages(inner, stages);
                }
                ChainStep::If(branches, otherwise) => {
                    for (condition, stages) in branches {
                        self.all(scope, [condition]);
                        self.stages(scope, stages);
                    }
                    self.stages(scope, otherwise);
                }
            }
        }
    }

    /// Gives the scope of the loop's variable.
    fn each(&mut self, scope: usize, each: &'a ForClause) -> usize {
        self.value_or_callable(scope, &each.items);
        let (name, role) = (&each.variable, Role::LoopVariable);
        let symbol = Symbol::new(name, role, each.items.span);
        let inner = self.open(self.inside(scope), [symbol].into_iter());
        self.refer(inner, name, ReferenceKind::Declaration(role));
        inner
    }

    fn call(&mut self, scope: usize, call: &'a Call, form: CallForm) {
        let site = CallSite { call, form };
        self.path(scope, &call.callee, ReferenceKind::Callee(site));
        for (place, (label, value)) in call.arguments.iter().enumerate() {
            label
                .iter()
                .for_each(|label| self.refer(scope, label, ReferenceKind::Label(site, place)));
            self.expression(scope, value, ExpressionSlot::Argument(site, place));
        }
        let module = self.scopes[scope].module;
        if let (_, Ok(Resolved::Declared(_))) = self.resolution(module, &call.callee.name) {
            call.arguments.iter().for_each(|(_, value)| self.admit_callables(module, value));
        }
    }

    fn path(&mut self, scope: usize, path: &'a Path, usage: ReferenceKind<'a>) {
        path.alias.iter().for_each(|alias| self.refer(scope, alias, ReferenceKind::Alias));
        self.refer(scope, &path.name, usage);
        let Name { text, span } = &path.name;
        let look_up =
            |namespace| self.look_up(scope, path.alias.as_ref(), (namespace, text), span.start);
        let lookup = match usage {
            ReferenceKind::Callee(CallSite { form: CallForm::Figure, .. }) => {
                let figure = figures().find(|figure| figure.0 == text);
                figure.map(|figure| figure.1).ok_or(Unresolved::UnknownName)
            }
            ReferenceKind::Callee(_) => {
                let (block, value) = (look_up(Namespace::Blocks), look_up(Namespace::Values));
                self.callee_among(scope, &path.name, block, value)
            }
            _ => look_up(Namespace::Values),
        };
        self.record(scope, &path.name, lookup);
    }
}
