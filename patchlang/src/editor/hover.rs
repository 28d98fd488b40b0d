//! Hover: the documentation and the values of the text under the pointer.

use std::ops::Range;

use super::index::Index;
use super::markup::Paragraph;
use super::queries::{Queries, STEP_BUDGET};
use super::value_text::in_words;
use crate::diagnostic::Span;
use crate::doc_entry::on_one_line;
use crate::eval::{Observer, PartialEvaluation};
use crate::modules::top_level_blocks;
use crate::resolve::{ReferenceKind, Resolved, Role};
use crate::source::Source;
use crate::syntax::ast::{Expression, ExpressionKind};
use crate::syntax::lexer::{TokenKind, tokenize};

/// A name in a block or a loop has a value for each time round.
const MAX_VALUES: usize = 8;
const MAX_QUOTED_CHARS: usize = 60;

#[derive(Clone, Debug)]
pub struct Hover {
    pub bytes: Range<usize>,
    pub paragraphs: Vec<Paragraph>,
}

/// A hover before evaluation.
struct HoverPlan {
    span: Span,
    /// The first of these goes before the values, and the others after them.
    description: Vec<Paragraph>,
    /// What to evaluate, each with the words that go before its value.
    watched: Vec<(Span, String)>,
}

impl Queries<'_> {
    pub fn hover(&mut self, source: &Source, offset: usize) -> Option<Hover> {
        let token = tokenize(source.text()).find(|token| token.bytes.end >= offset);
        if token
            .is_some_and(|token| token.kind == TokenKind::Comment && token.bytes.start <= offset)
        {
            return None;
        }
        let mut parsed = self.parse(source.clone());
        let HoverPlan { span, description: mut paragraphs, watched } =
            self.index(&parsed).plan(offset)?;
        if !watched.is_empty() {
            let seen = watched.iter().map(|(span, _)| (*span, Vec::new())).collect();
            let observer = Observer { seen, step_budget: Some(STEP_BUDGET), skipped_designs: 0 };
            let evaluation = self.evaluate_partially(&mut parsed, observer);
            let place = paragraphs.len().min(1);
            paragraphs.splice(place..place, findings(&watched, &evaluation));
        }
        (!paragraphs.is_empty()).then(|| Hover { bytes: span.bytes(), paragraphs })
    }
}

fn findings(watched: &[(Span, String)], evaluation: &PartialEvaluation) -> Vec<Paragraph> {
    let mut lines = Vec::new();
    for ((_, lead), (_, values)) in watched.iter().zip(&evaluation.observer.seen) {
        let mut distinct: Vec<String> = Vec::new();
        for words in values.iter().filter_map(|value| in_words(value, evaluation)) {
            if distinct.len() == MAX_VALUES && !distinct.contains(&words) {
                distinct.push("…".into());
                break;
            }
            distinct.extend((!distinct.contains(&words)).then_some(words));
        }
        lines.extend((!distinct.is_empty()).then(|| format!("{lead}{}", distinct.join("; "))));
    }
    if lines.is_empty() && evaluation.observer.skipped_designs > 0 {
        lines.push("A slow design is still being worked out.".into());
    }
    lines.into_iter().map(Paragraph::Plain).collect()
}

impl<'a> Index<'a> {
    fn plan(&self, offset: usize) -> Option<HoverPlan> {
        if let Some(import) = self.import_at(offset) {
            let source = self.reporter.source(self.names.modules[import.module].source);
            let blocks = top_level_blocks(source.text()).collect::<Vec<_>>().join(", ");
            let description = vec![Paragraph::Code(source.name().into()), Paragraph::Plain(blocks)];
            return Some(HoverPlan { span: import.span, description, watched: Vec::new() });
        }
        let around = self.names.expressions.iter().rev().map(|(expression, _)| *expression);
        let around: Vec<&Expression> = around.filter(|one| one.span.touches(offset)).collect();
        let is_arithmetic = |one: &&&Expression| {
            matches!(one.kind, ExpressionKind::Binary(..) | ExpressionKind::Negate(_))
        };
        let is_operand = |one: &&&Expression| {
            use ExpressionKind::{Name, Quantity};
            matches!(one.kind, Name(_) | Quantity(_)) || is_arithmetic(one)
        };
        let whole = around.iter().take_while(is_operand).filter(is_arithmetic).last();
        let whole = whole.map(|whole| (whole.span, self.quotation(whole.span)));
        let Some(reference) = self.reference_at(offset) else {
            let innermost = around.first()?;
            let (span, lead) = whole.unwrap_or((innermost.span, String::new()));
            return Some(HoverPlan { span, description: Vec::new(), watched: vec![(span, lead)] });
        };
        let (meaning, span) = (self.names.meaning(reference)?, reference.name.span);
        let own = match (reference.usage, meaning) {
            (ReferenceKind::Callee(_), _) => Some((span, "Gives ".into())),
            (ReferenceKind::Label(site, place), _) => {
                Some((site.call.arguments[place].1.span, String::new()))
            }
            (_, Resolved::Declared(symbol))
                if matches!(symbol.role, Role::Block(_) | Role::Alias) =>
            {
                None
            }
            (_, Resolved::Declared(symbol)) => Some((symbol.name.span, String::new())),
            _ => around.first().map(|name| (name.span, String::new())),
        };
        let watched = own.into_iter().chain(whole).collect();
        Some(HoverPlan { span, description: self.description(meaning), watched })
    }

    fn quotation(&self, span: Span) -> String {
        match on_one_line(self.written(span)) {
            long if long.chars().count() > MAX_QUOTED_CHARS => "All of the expression: ".into(),
            code => format!("{code} = "),
        }
    }
}
