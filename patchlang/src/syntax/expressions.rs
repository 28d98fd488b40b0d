//! Builds the syntax tree's expressions, with a Pratt parser for the operators.

use std::cell::RefCell;
use std::sync::LazyLock;

use pest::iterators::Pair;
use pest::pratt_parser::{Assoc, Op, PrattParser};
use velour_core::Fault;

use super::ast::{BinaryOperator, Call, ChainStep, Expression, ExpressionKind, ForClause, Suffix};
use super::parser::{Children, Rule, TreeBuilder};
use super::units;
use crate::diagnostic::{Reported, Span};

/// Prefixes, powers and ranges nest without brackets, so a run of them needs a limit of its own.
const MAX_OPERATOR_NESTING: usize = 16;

/// Loosest first.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::prefix(Rule::not))
        .op(left(Rule::less)
            | left(Rule::at_most)
            | left(Rule::equal)
            | left(Rule::unequal)
            | left(Rule::at_least)
            | left(Rule::greater))
        .op(left(Rule::range))
        .op(left(Rule::add) | left(Rule::subtract))
        .op(left(Rule::multiply)
            | left(Rule::divide)
            | left(Rule::floor_divide)
            | left(Rule::remainder))
        .op(Op::prefix(Rule::negate))
        .op(Op::infix(Rule::power, Assoc::Right))
});

type Built = Result<Expression, Reported>;

impl TreeBuilder<'_> {
    pub(super) fn expression(&mut self, pair: Pair<'_, Rule>) -> Built {
        self.check_nesting(&pair)?;
        let builder = RefCell::new(self);
        PRECEDENCE
            .map_primary(|term| builder.borrow_mut().term(term))
            .map_prefix(|operator, operand: Built| {
                let operand = Box::new(operand?);
                let span = builder.borrow().span(&operator).to(operand.span);
                let kind = if operator.as_rule() == Rule::not {
                    ExpressionKind::Not(operand)
                } else {
                    ExpressionKind::Negate(operand)
                };
                Ok(Expression { kind, span })
            })
            .map_infix(|left, operator, right| {
                Ok(infix(left?, operator.as_rule(), builder.borrow().span(&operator), right?))
            })
            .parse(pair.into_inner())
    }

    fn check_nesting(&mut self, expression: &Pair<'_, Rule>) -> Result<(), Reported> {
        let (mut tight_run, mut loose_run) = (0, 0);
        for pair in expression.clone().into_inner() {
            match pair.as_rule() {
                Rule::negate | Rule::power => tight_run += 1,
                Rule::not | Rule::range => loose_run += 1,
                Rule::and | Rule::or if loose_run <= 1 => (tight_run, loose_run) = (0, 0),
                Rule::term => {}
                _ => tight_run = 0,
            }
            if tight_run.max(loose_run) > MAX_OPERATOR_NESTING {
                let fault = Fault::new(format!(
                    "operators nest at most {MAX_OPERATOR_NESTING} deep without brackets"
                ));
                return Err(self.error(self.span(&pair), fault));
            }
        }
        Ok(())
    }

    fn term(&mut self, pair: Pair<'_, Rule>) -> Built {
        let span = self.span(&pair);
        let mut children = Children::of(pair);
        let base = self.primary(children.required())?;
        let suffixes = self.all(children, |this, pair| match pair.as_rule() {
            Rule::index => this.expression(Children::of(pair).required()).map(Suffix::Index),
            _ => this.stage(pair).map(Suffix::Step),
        })?;
        Ok(if suffixes.is_empty() {
            base
        } else {
            Expression { kind: ExpressionKind::Suffixed(Box::new(base), suffixes), span }
        })
    }

    fn primary(&mut self, pair: Pair<'_, Rule>) -> Built {
        let span = self.span(&pair);
        let mut children = Children::of(pair.clone());
        let kind = match pair.as_rule() {
            Rule::quantity => {
                let quantity = units::quantity(
                    children.required().as_str(),
                    children.next().map(|unit| unit.as_str()),
                );
                match quantity {
                    Ok(quantity) => ExpressionKind::Quantity(quantity),
                    Err(fault) => return self.hole(span, fault),
                }
            }
            Rule::string => ExpressionKind::Text(Self::string(&pair)),
            Rule::truth => ExpressionKind::Bool(pair.as_str() == "true"),
            Rule::reference if pair.clone().into_inner().len() == 1 => {
                ExpressionKind::Name(self.path(children.required()))
            }
            Rule::reference => ExpressionKind::Call(self.call(pair)?),
            Rule::list => {
                match Children::of(pair).nth(1).filter(|second| second.as_rule() == Rule::each) {
                    Some(each) => ExpressionKind::Comprehension(
                        Box::new(self.expression(children.required())?),
                        Box::new(self.each(each)?),
                    ),
                    None => ExpressionKind::List(self.all(children, Self::expression)?),
                }
            }
            Rule::curve => ExpressionKind::Curve(self.all(children, |this, point| {
                let mut halves = Children::of(point);
                Ok((this.expression(halves.required())?, this.expression(halves.required())?))
            })?),
            Rule::choice => {
                let (branches, otherwise) = self.branches(children, Self::expression)?;
                ExpressionKind::If(branches, Box::new(otherwise.ok_or(Reported)?))
            }
            _ => self.expression(children.required())?.kind,
        };
        Ok(Expression { kind, span })
    }

    fn stage(&mut self, pair: Pair<'_, Rule>) -> Result<ChainStep, Reported> {
        let mut children = Children::of(pair.clone());
        Ok(match pair.as_rule() {
            Rule::series => ChainStep::Series(
                self.each(children.required())?,
                self.stages(children.required())?,
            ),
            Rule::stage_choice => {
                let (branches, otherwise) = self.branches(children, Self::stages)?;
                ChainStep::If(branches, otherwise.unwrap_or_default())
            }
            _ => ChainStep::Call(self.call(pair)?),
        })
    }

    fn stages(&mut self, pair: Pair<'_, Rule>) -> Result<Vec<ChainStep>, Reported> {
        self.all(Children::of(pair), Self::stage)
    }

    pub(super) fn call(&mut self, pair: Pair<'_, Rule>) -> Result<Call, Reported> {
        let span = self.span(&pair);
        let mut children = Children::of(pair);
        let callee = self.path(children.required());
        let arguments = self.all(children.flat_map(Children::of), |this, argument| {
            let mut parts = Children::of(argument);
            let first = parts.required();
            match parts.next() {
                Some(value) => Ok((Some(this.name(&first)), this.expression(value)?)),
                None => Ok((None, this.expression(first)?)),
            }
        })?;
        Ok(Call { callee, arguments, span })
    }

    fn each(&mut self, pair: Pair<'_, Rule>) -> Result<ForClause, Reported> {
        let mut children = Children::of(pair);
        Ok(ForClause {
            variable: self.name(&children.required()),
            items: self.expression(children.required())?,
        })
    }

    /// The conditions and bodies of an `if`, and its last `else`.
    #[allow(clippy::type_complexity)]
    fn branches<'i, T>(
        &mut self,
        mut children: Children<'i>,
        body: impl Fn(&mut Self, Pair<'i, Rule>) -> Result<T, Reported>,
    ) -> Result<(Vec<(Expression, T)>, Option<T>), Reported> {
        let mut branches = Vec::new();
        while let Some(first) = children.next() {
            match children.next() {
                Some(second) => branches.push((self.expression(first)?, body(self, second)?)),
                None => return Ok((branches, Some(body(self, first)?))),
            }
        }
        Ok((branches, None))
    }

    /// Builds every child, even after one fails, so that all of their errors are reported.
    fn all<'i, T>(
        &mut self,
        children: impl Iterator<Item = Pair<'i, Rule>>,
        build: impl Fn(&mut Self, Pair<'i, Rule>) -> Result<T, Reported>,
    ) -> Result<Vec<T>, Reported> {
        children.map(|pair| build(self, pair)).collect::<Vec<_>>().into_iter().collect()
    }
}

fn infix(left: Expression, rule: Rule, operator_span: Span, right: Expression) -> Expression {
    let span = left.span.to(right.span);
    let operator = match rule {
        Rule::add => BinaryOperator::Add,
        Rule::subtract => BinaryOperator::Subtract,
        Rule::multiply => BinaryOperator::Multiply,
        Rule::divide => BinaryOperator::Divide,
        Rule::floor_divide => BinaryOperator::FloorDivide,
        Rule::remainder => BinaryOperator::Remainder,
        Rule::power => BinaryOperator::Power,
        Rule::less => BinaryOperator::Less,
        Rule::at_most => BinaryOperator::AtMost,
        Rule::equal => BinaryOperator::Equal,
        Rule::unequal => BinaryOperator::Unequal,
        Rule::at_least => BinaryOperator::AtLeast,
        Rule::greater => BinaryOperator::Greater,
        Rule::and => BinaryOperator::And,
        Rule::or => BinaryOperator::Or,
        _ => {
            return Expression {
                kind: ExpressionKind::Range(Box::new(left), Box::new(right)),
                span,
            };
        }
    };
    let (first, mut rest) = match left.kind {
        ExpressionKind::Binary(first, rest) => (first, rest),
        _ => (Box::new(left), Vec::new()),
    };
    rest.push((operator, operator_span, right));
    Expression { kind: ExpressionKind::Binary(first, rest), span }
}
