//! Builds the syntax tree's statements.

use pest::iterators::Pair;
use velour_core::Fault;

use super::ast::{
    Block, Expression, ExpressionKind, ImportPath, ParamDeclaration, Path, PortSide, Statement,
};
use super::lexer::{TokenKind, tokenize};
use super::parser::{Children, ParserInput, Rule, TreeBuilder};
use crate::diagnostic::{Reported, Span};

impl TreeBuilder<'_> {
    pub(super) fn statement(&mut self, pair: Pair<'_, Rule>) -> Result<Statement, Reported> {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut children = Children::of(pair);
        let first = children.required();
        Ok(match rule {
            Rule::signal => Statement::Signal {
                name: self.name(&first),
                definition: self.definition(children.required())?,
            },
            Rule::value => Statement::Let {
                name: self.name(&first),
                value: self.definition(children.required())?,
            },
            Rule::input | Rule::output => {
                let (mut width, mut fallback) = (None, None);
                for child in children {
                    match child.as_rule() {
                        Rule::name => {
                            fallback = Some(Path { alias: None, name: self.name(&child) })
                        }
                        _ => width = Some(self.expression(child)?),
                    }
                }
                let direction =
                    if rule == Rule::input { PortSide::Input } else { PortSide::Output };
                Statement::Port { direction, name: self.name(&first), width, fallback }
            }
            Rule::param => Statement::Param(ParamDeclaration {
                name: self.name(&first),
                default: self.definition(children.required())?,
                allowed: children
                    .next()
                    .map(|allowed| self.expression(allowed).map(Box::new))
                    .transpose()?,
                help: comment(&self.text[span.start..]).or_else(|| comment(&self.text[span.end..])),
            }),
            Rule::import => Statement::Use {
                span: self.span(&first),
                library: match first.as_rule() {
                    Rule::string => ImportPath::File(Self::string(&first)),
                    _ => ImportPath::Standard(first.as_str().into()),
                },
                alias: children.next().map(|alias| self.name(&alias)),
            },
            Rule::rate => Statement::Rate(self.expression(first)?),
            Rule::require => Statement::Require {
                condition: self.expression(first)?,
                message: self.expression(children.required())?,
            },
            Rule::block => Statement::Block(self.block(span, first, children)?),
            Rule::preset => Statement::Preset(self.preset(span, &first, children)?),
            Rule::test => Statement::Test(self.test(span, &first, children)?),
            _ => {
                let fault = Fault::new("`return` belongs in a block")
                    .hint("a patch gives its result by defining its outputs");
                return Err(self.error(span, fault));
            }
        })
    }

    /// For an editor, a name has no value if some of its line was left out: `0,5` is not 0.
    fn definition(&mut self, pair: Pair<'_, Rule>) -> Result<Expression, Reported> {
        let expression = self.expression(pair)?;
        let (span, ParserInput::Repaired(repaired)) = (expression.span, self.input) else {
            return Ok(expression);
        };
        let line = self.text[span.end..].lines().next().unwrap_or_default();
        if !repaired.has_dropped(span.start..span.end + line.len()) {
            return Ok(expression);
        }
        let unknown =
            self.hole(Span { start: span.end, ..span }, Fault::new("this is not whole"))?;
        Ok(Expression { kind: ExpressionKind::List(vec![expression, unknown]), span })
    }

    fn block(
        &mut self,
        span: Span,
        header: Pair<'_, Rule>,
        body: Children<'_>,
    ) -> Result<Block, Reported> {
        let mut header = Children::of(header);
        let name = self.name(&header.required());
        let mut parameters = Vec::new();
        for mut parameter in header.map(Children::of) {
            let name = self.name(&parameter.required());
            parameters.push((
                name,
                parameter.next().map(|default| self.expression(default)).transpose()?,
            ));
        }

        let (mut statements, mut results, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        for pair in body {
            let span = self.span(&pair);
            let added = match pair.as_rule() {
                Rule::result => self
                    .expression(Children::of(pair).required())
                    .map(|result| results.push(result)),
                Rule::signal | Rule::value | Rule::block | Rule::require => {
                    self.statement(pair).map(|statement| statements.push(statement))
                }
                _ => Err(self.error(
                    span,
                    Fault::new("this statement belongs at the top of a patch").hint(
                        "a block holds signals, `let`, `require`, other blocks and one `return`",
                    ),
                )),
            };
            outcome = outcome.and(added).and(self.end_of_statement(span.end));
        }
        if self.is_recovering() {
            results.truncate(1);
        } else {
            outcome?;
        }
        if let Some(second) = results.get(1) {
            let fault = Fault::new(format!("`{}` already has a `return`", name.text));
            return Err(self.error(second.span, fault));
        }
        let result = results.pop().map(Ok).unwrap_or_else(|| {
            let fault = Fault::new(format!("`{}` returns nothing", name.text))
                .hint("end it with `return` and its result");
            self.hole(name.span, fault)
        })?;
        Ok(Block { name, span, parameters, statements, result })
    }
}

/// The comment on the first line of `text`, which does not start inside a string.
fn comment(text: &str) -> Option<String> {
    let line = text.lines().next()?;
    let comment = tokenize(line).find(|token| token.kind == TokenKind::Comment)?;
    let words = line[comment.bytes].trim_start_matches('#').trim();
    (!words.is_empty()).then(|| words.into())
}
