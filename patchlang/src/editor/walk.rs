//! Walks a patch's tree, and opens a scope wherever evaluation opens a frame.

use super::mentions::{CallForm, CallSite, Mention, Mentions, Role, Scope, Slot, Symbol, Usage};
use crate::modules::Module;
use crate::syntax::ast::{
    Block, Call, ChainStep, Clause, Each, Expression, ExpressionKind, Name, Path, PortSide,
    Statement, Suffix, Tolerance,
};

/// What a statement declares.
pub(super) fn declared(statement: &Statement) -> Option<Symbol<'_>> {
    let (name, role, last) = match statement {
        Statement::Port { direction, name, width } => {
            let role = if *direction == PortSide::Input { Role::Input } else { Role::Output };
            (name, role, width.as_ref().map_or(name.span, |width| width.span))
        }
        Statement::Signal { name, definition } => (name, Role::Signal, definition.span),
        Statement::Let { name, value } => (name, Role::Let, value.span),
        Statement::Param(param) => (
            &param.name,
            Role::Param(param),
            param.allowed.as_deref().unwrap_or(&param.default).span,
        ),
        Statement::Block(block) => (&block.name, Role::Block(block), block.span),
        Statement::Use { alias: Some(alias), .. } => (alias, Role::Alias, alias.span),
        Statement::Use { .. } | Statement::Rate(_) | Statement::Test(_) => return None,
    };
    Some(Symbol { name, role, extent: name.span.to(last) })
}

pub(super) fn arguments_of(block: &Block) -> impl Iterator<Item = Symbol<'_>> {
    block.parameters.iter().map(|(name, default)| Symbol {
        name,
        role: Role::Argument,
        extent: name.span.to(default.as_ref().map_or(name.span, |default| default.span)),
    })
}

impl<'a> Mentions<'a> {
    /// The patch is the last of `modules`. Of the others, only the top level is looked at.
    pub fn of(modules: &'a [Module]) -> Self {
        let mut found = Self::default();
        for module in modules {
            found.open(None, module.statements.iter().filter_map(declared));
        }
        if let Some(main) = modules.last() {
            found.statements(modules.len() - 1, &main.statements);
        }
        found
    }

    fn open(&mut self, parent: Option<usize>, symbols: impl Iterator<Item = Symbol<'a>>) -> usize {
        let mut scope = Scope { parent, ..Scope::default() };
        symbols.for_each(|symbol| scope.declare(symbol));
        self.scopes.push(scope);
        self.scopes.len() - 1
    }

    fn mention(&mut self, scope: usize, name: &'a Name, usage: Usage<'a>) {
        self.names.push(Mention { name, scope, usage });
    }

    fn statements(&mut self, scope: usize, statements: &'a [Statement]) {
        for statement in statements {
            if let Some(symbol) = declared(statement) {
                self.mention(scope, symbol.name, Usage::Declaration(symbol.role));
            }
            match statement {
                Statement::Port { width, .. } => self.all(scope, width),
                Statement::Signal { definition: value, .. }
                | Statement::Let { value, .. }
                | Statement::Rate(value) => self.all(scope, [value]),
                Statement::Param(param) => {
                    self.expression(scope, &param.default, Slot::Setting(&param.name));
                    self.all(scope, param.allowed.as_deref());
                }
                Statement::Block(block) => self.block(scope, block),
                Statement::Test(test) => {
                    test.clauses.iter().for_each(|(_, clause)| self.clause(scope, clause));
                }
                Statement::Use { .. } => {}
            }
        }
    }

    fn block(&mut self, outer: usize, block: &'a Block) {
        self.blocks.push(block);
        let own = block.statements.iter().filter_map(declared);
        let body = self.open(Some(outer), arguments_of(block).chain(own));
        // A default sees only the arguments before it.
        let mut earlier = outer;
        for (argument, (_, default)) in arguments_of(block).zip(&block.parameters) {
            self.mention(body, argument.name, Usage::Declaration(argument.role));
            self.all(earlier, default);
            earlier = self.open(Some(earlier), [argument].into_iter());
        }
        self.statements(body, &block.statements);
        self.all(body, [&block.result]);
    }

    fn clause(&mut self, scope: usize, clause: &'a Clause) {
        match clause {
            Clause::Set(name, value) | Clause::Automate(name, value) => {
                self.mention(scope, name, Usage::Param);
                self.expression(scope, value, Slot::Setting(name));
            }
            Clause::Rate(value) | Clause::Length(value) => self.all(scope, [value]),
            Clause::Stimulus(name) => self.mention(scope, name, Usage::Stimulus),
            Clause::File(_) => {}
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
        expressions.into_iter().for_each(|one| self.expression(scope, one, Slot::Other));
    }

    fn expression(&mut self, scope: usize, expression: &'a Expression, slot: Slot<'a>) {
        self.expressions.push((expression, slot));
        match &expression.kind {
            ExpressionKind::Quantity(_) | ExpressionKind::Bool(_) | ExpressionKind::Text(_) => {}
            ExpressionKind::Name(path) => {
                self.path(scope, path, Usage::Value { alias: path.alias.as_ref(), slot });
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
    fn each(&mut self, scope: usize, each: &'a Each) -> usize {
        self.all(scope, [&each.items]);
        let (name, role) = (&each.variable, Role::LoopVariable);
        let symbol = Symbol { name, role, extent: name.span.to(each.items.span) };
        let inner = self.open(Some(scope), [symbol].into_iter());
        self.mention(inner, name, Usage::Declaration(role));
        inner
    }

    fn call(&mut self, scope: usize, call: &'a Call, form: CallForm) {
        let site = CallSite { call, form, scope };
        self.path(scope, &call.callee, Usage::Callee(site));
        for (place, (label, value)) in call.arguments.iter().enumerate() {
            label.iter().for_each(|label| self.mention(scope, label, Usage::Label(site, place)));
            self.expression(scope, value, Slot::Argument(site, place));
        }
    }

    fn path(&mut self, scope: usize, path: &'a Path, usage: Usage<'a>) {
        path.alias.iter().for_each(|alias| self.mention(scope, alias, Usage::Alias));
        self.mention(scope, &path.name, usage);
    }
}
