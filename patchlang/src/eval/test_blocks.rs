//! Evaluates the test that a patch is compiled for. Its values can use the patch's own.

use std::collections::HashSet;
use std::ops::Bound::{Excluded, Included, Unbounded};

use velour_core::Fault;
use velour_core::call::FromValue;
use velour_core::data::{Decibels, Dimension, Hertz, Quantity, Time};
use velour_core::rate::SampleRate;

use super::state::{Context, Evaluator, Piped};
use crate::diagnostic::Reported;
use crate::suggest::suggesting;
use crate::syntax::ast::{Clause, Expression, FigureClause, Name, Relation, TestBlock, Tolerance};
use crate::testing::{
    Expectation, FigureArguments, FigureAssertion, FigureKind, MEASURES, STIMULI, Stimulus, Test,
};

/// Instruction sets round differently, by far less than this.
const GOLDEN_TOLERANCE: Decibels = Decibels(-100.0);
const MAX_TEST_S: f64 = 600.0;
const MIN_FREQUENCY_HZ: f64 = 10.0;
/// Hides the rounding of a time that is given in samples.
const EXACT: f64 = 1e-9;

impl<'a> Evaluator<'a> {
    pub(super) fn test(
        &mut self,
        context: Context,
        block: &'a TestBlock,
    ) -> Result<Test, Reported> {
        let mut test = Test {
            name: block.name.clone(),
            stimulus: Stimulus::Impulse,
            length: None,
            expectations: Vec::new(),
        };
        let (folder, mut seen) =
            (self.reporter.source(block.span.source).folder().to_owned(), HashSet::new());
        for (span, clause) in &block.clauses {
            if let Some(subject) = clause.subject()
                && !seen.insert(subject.clone())
            {
                self.error(
                    context,
                    *span,
                    Fault::new(format!("this test already has `{subject}`")),
                );
            }
            let expectation = match clause {
                Clause::Set(..) | Clause::Automate(..) | Clause::Rate(_) => continue,
                Clause::File(path) => {
                    test.stimulus = Stimulus::File(folder.join(path));
                    continue;
                }
                Clause::Stimulus(name) => {
                    _ = self
                        .one_of(context, name, STIMULI.into(), "input")
                        .map(|stimulus| test.stimulus = stimulus);
                    continue;
                }
                Clause::Length(length) => {
                    test.length = self.test_length(context, length).ok();
                    continue;
                }
                Clause::Golden { file, tolerance } => self
                    .golden_tolerance(context, tolerance.as_ref())
                    .map(|tolerance| Expectation::Golden {
                        path: file.as_ref().map(|file| folder.join(file)),
                        tolerance,
                    }),
                &Clause::Stability { is_lossless } => Ok(Expectation::Stability { is_lossless }),
                Clause::Figure(figure) => self.claim(context, figure).map(Expectation::Figure),
            };
            test.expectations.extend(
                expectation.ok().map(|expectation| (self.reporter.locate(*span), expectation)),
            );
        }
        if !block.clauses.iter().any(|(_, clause)| clause.is_expectation()) {
            let fault = Fault::new("this test expects nothing")
                .hint("add `expect golden`, or a figure as in `expect peak < 0dB`");
            return Err(self.error(context, block.title, fault));
        }
        Ok(test)
    }

    fn one_of<T>(
        &mut self,
        context: Context,
        name: &Name,
        choices: Vec<(&str, T)>,
        noun: &str,
    ) -> Result<T, Reported> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        if let Some((_, choice)) = choices.into_iter().find(|choice| choice.0 == name.text) {
            return Ok(choice);
        }
        let is_t60 = ["t60", "rt60"].contains(&&*name.text.to_lowercase());
        let fault = Fault::new(format!("a test has no {noun} called `{}`", name.text))
            .hint(format!("there are {}", names.join(", ")));
        let fault = suggesting(fault, if is_t60 { "T30" } else { &name.text }, names);
        Err(self.error(context, name.span, fault))
    }

    fn test_length(
        &mut self,
        context: Context,
        expression: &'a Expression,
    ) -> Result<Time, Reported> {
        let length = self.evaluate_as(context, expression, "a time")?;
        let rate = SampleRate::new(self.rate_or_default());
        if rate.whole_samples(length) < 1.0 || rate.seconds(length) > MAX_TEST_S {
            let fault = Fault::new(format!("a test's length is from 1smp to {MAX_TEST_S}s"));
            return Err(self.error(context, expression.span, fault));
        }
        Ok(length)
    }

    fn golden_tolerance(
        &mut self,
        context: Context,
        tolerance: Option<&'a Expression>,
    ) -> Result<Decibels, Reported> {
        let Some(expression) = tolerance else { return Ok(GOLDEN_TOLERANCE) };
        match self.evaluate_as(context, expression, "a level such as `-80dB`")? {
            Decibels(0.0..) => Err(self.error(
                context,
                expression.span,
                Fault::new("this is the residual under the golden's peak, so it must be below 0dB"),
            )),
            tolerance => Ok(tolerance),
        }
    }

    fn claim(
        &mut self,
        context: Context,
        figure: &'a FigureClause,
    ) -> Result<FigureAssertion, Reported> {
        let choices = MEASURES.map(|(name, measure, dimension, arguments_kind)| {
            (name, (measure, dimension, arguments_kind))
        });
        let (measure, dimension, arguments_kind) =
            self.one_of(context, &figure.call.callee.name, choices.into(), "figure")?;
        let parameters = arguments_kind.parameters();
        let mut slots = self.match_arguments(context, &figure.call, None, parameters, None)?;
        let mut slot = |name| slots[parameters.iter().position(|&known| known == name)?].take();
        let channel = self.argument(context, slot("channel"), "a channel's number")?;
        let frequency = self.argument(context, slot("freq"), "a frequency")?;
        let from = self.argument(context, slot("from"), "a time")?;
        let to = self.argument(context, slot("to"), "a time")?;
        let is_octave = arguments_kind != FigureArguments::Required;
        let highest_hz = f64::from(self.rate_or_default()) * if is_octave { 0.45 } else { 0.5 };
        let lowest_hz = if is_octave { MIN_FREQUENCY_HZ } else { 0.0 };
        if frequency.map_or(arguments_kind == FigureArguments::Required, |Hertz(hertz)| {
            !(lowest_hz..=highest_hz).contains(&hertz)
        }) {
            let fault = Fault::new(format!(
                "this figure needs a frequency from {} to {}",
                Quantity::hertz(lowest_hz),
                Quantity::hertz(highest_hz)
            ));
            return Err(self.error(context, figure.call.span, fault));
        }

        let (value, written) = self.amount(context, &figure.value, dimension)?;
        let (bounds, wording) = match (figure.comparison, &figure.tolerance) {
            (Relation::Less, _) => ((Unbounded, Excluded(value)), format!("below {written}")),
            (Relation::AtMost, _) => ((Unbounded, Included(value)), format!("at most {written}")),
            (Relation::Greater, _) => ((Excluded(value), Unbounded), format!("above {written}")),
            (Relation::AtLeast, _) => ((Included(value), Unbounded), format!("at least {written}")),
            (Relation::Equal, tolerance) => {
                let (margin, within) = match tolerance {
                    Some(Tolerance::Percent(percent)) => {
                        (percent.amount_at(1.0) * value / 100.0, format!(" within {percent}%"))
                    }
                    Some(Tolerance::Amount(amount)) => self
                        .amount(context, amount, dimension)
                        .map(|(margin, written)| (margin, format!(" within {written}")))?,
                    None if matches!(measure, FigureKind::Latency | FigureKind::Onset) => {
                        (0.0, String::new())
                    }
                    None => {
                        let fault = Fault::new("a measured figure is never exact")
                            .hint("add `within 5%`, or an amount as in `within 0.1dB`");
                        return Err(self.error(context, figure.value.span, fault));
                    }
                };
                let margin = margin.abs() + EXACT;
                ((Included(value - margin), Included(value + margin)), format!("{written}{within}"))
            }
        };
        Ok(FigureAssertion { measure, frequency, channel, from, to, bounds, wording })
    }

    fn argument<T: FromValue>(
        &mut self,
        context: Context,
        slot: Option<Piped>,
        wanted: &str,
    ) -> Result<Option<T>, Reported> {
        slot.transpose()?
            .map(|(value, span)| self.expect(context, span, &value, wanted))
            .transpose()
    }

    /// The amount in the base unit, and the quantity.
    fn amount(
        &mut self,
        context: Context,
        expression: &'a Expression,
        dimension: Dimension,
    ) -> Result<(f64, Quantity), Reported> {
        let given: Quantity = self.evaluate_as(context, expression, &dimension.describe())?;
        if given.dimension() != dimension {
            let fault = Fault::new(format!("this figure is {}, not {given}", dimension.describe()));
            return Err(self.error(context, expression.span, fault));
        }
        Ok((given.amount_at(self.rate_or_default().into()), given))
    }
}
