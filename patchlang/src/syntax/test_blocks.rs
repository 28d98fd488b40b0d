//! Builds `test` blocks, and `preset` blocks, which have only a test's `set` clauses.

use pest::iterators::Pair;
use velour_core::Fault;

use super::ast::{
    BinaryOperator, Clause, ExpressionKind, FigureClause, PresetBlock, Relation, TestBlock,
    Tolerance,
};
use super::parser::{Children, Rule, TreeBuilder};
use super::units;
use crate::diagnostic::{Reported, Span};

impl TreeBuilder<'_> {
    pub(super) fn test(
        &mut self,
        span: Span,
        title: &Pair<'_, Rule>,
        body: Children<'_>,
    ) -> Result<TestBlock, Reported> {
        let clause = |pair: Pair<'_, Rule>| {
            let span = self.span(&pair);
            let clause = self.clause(pair);
            self.end_of_statement(span.end).and(clause).map(|clause| (span, clause))
        };
        let mut clauses: Vec<_> = body.map(clause).collect();
        clauses.retain(|clause| clause.is_ok() || !self.is_recovering());
        Ok(TestBlock {
            name: Self::string(title),
            title: self.span(title),
            span,
            clauses: clauses.into_iter().collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn preset(
        &mut self,
        span: Span,
        title: &Pair<'_, Rule>,
        body: Children<'_>,
    ) -> Result<PresetBlock, Reported> {
        let TestBlock { name, title, span, clauses } = self.test(span, title, body)?;
        let settings = clauses.into_iter().filter_map(|(_, clause)| match clause {
            Clause::Set(name, value) => Some((name, value)),
            _ => None,
        });
        Ok(PresetBlock { name, title, span, settings: settings.collect() })
    }

    fn clause(&mut self, pair: Pair<'_, Rule>) -> Result<Clause, Reported> {
        let (rule, mut children) = (pair.as_rule(), Children::of(pair));
        Ok(match rule {
            Rule::setting => {
                Clause::Set(self.name(&children.required()), self.expression(children.required())?)
            }
            Rule::automation => Clause::Automate(
                self.name(&children.required()),
                self.expression(children.required())?,
            ),
            Rule::rate => Clause::Rate(self.expression(children.required())?),
            Rule::length => Clause::Length(self.expression(children.required())?),
            Rule::stimulus => match children.required() {
                file if file.as_rule() == Rule::string => Clause::File(Self::string(&file)),
                name => Clause::Stimulus(self.name(&name)),
            },
            Rule::golden => {
                let (files, tolerances): (Vec<_>, Vec<_>) =
                    children.partition(|child| child.as_rule() == Rule::string);
                let tolerance = tolerances
                    .into_iter()
                    .next()
                    .map(|tolerance| self.expression(tolerance))
                    .transpose()?;
                Clause::Golden { file: files.first().map(Self::string), tolerance }
            }
            Rule::stability => {
                Clause::Stability { is_lossless: children.required().as_str() == "lossless" }
            }
            _ => Clause::Figure(Box::new(self.figure(children)?)),
        })
    }

    fn figure(&mut self, mut children: Children<'_>) -> Result<FigureClause, Reported> {
        let call = self.call(children.required())?;
        let comparison = match children.required().as_str() {
            "<" => Relation::Less,
            "<=" => Relation::AtMost,
            ">" => Relation::Greater,
            ">=" => Relation::AtLeast,
            _ => Relation::Equal,
        };
        let value = self.expression(children.required())?;
        if let ExpressionKind::Binary(_, operations) = &value.kind
            && let Some(&(_, span, _)) =
                operations.iter().find(|(operator, ..)| *operator == BinaryOperator::And)
        {
            let fault = Fault::new("an `expect` makes one claim")
                .hint("give the next one an `expect` of its own");
            return Err(self.error(span, fault));
        }
        let tolerance = match children.next() {
            Some(pair) if comparison != Relation::Equal => {
                return Err(self.error(self.span(&pair), Fault::new("`within` goes with `==`")));
            }
            Some(pair) if pair.as_rule() == Rule::percentage => {
                let span = self.span(&pair);
                let number = units::quantity(Children::of(pair).required().as_str(), None);
                Some(Tolerance::Percent(number.map_err(|fault| self.error(span, fault))?))
            }
            Some(pair) => Some(Tolerance::Amount(self.expression(pair)?)),
            None => None,
        };
        Ok(FigureClause { call, comparison, value, tolerance })
    }
}
