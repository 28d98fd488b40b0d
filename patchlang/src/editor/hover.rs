//! What is known of the text under the pointer.

use std::ops::Range;

use super::index::Index;
use super::prose::Paragraph;
use super::queries::{PATIENCE_STEPS, Queries};
use super::wording::in_words;
use crate::article::on_one_line;
use crate::diagnostic::Span;
use crate::eval::{Survey, Watch};
use crate::modules::top_level_blocks;
use crate::resolve::{Meaning, Role, Usage};
use crate::source::Source;
use crate::syntax::ast::{Expression, ExpressionKind};
use crate::syntax::pieces::{PieceKind, pieces};

/// A name in a block or a loop has a value for each time round.
const MAX_VALUES: usize = 8;
const LONGEST_QUOTATION: usize = 60;

#[derive(Clone, Debug)]
pub struct Hover {
    pub bytes: Range<usize>,
    pub paragraphs: Vec<Paragraph>,
}

/// A hover before evaluation.
struct Plan {
    span: Span,
    /// The first of these goes before the values, and the others after them.
    description: Vec<Paragraph>,
    /// What to evaluate, each with the words that go before its value.
    watched: Vec<(Span, String)>,
}

impl Queries<'_> {
    pub fn hover(&mut self, source: &Source, offset: usize) -> Option<Hover> {
        let piece = pieces(source.text()).find(|piece| piece.bytes.end >= offset);
        if piece
            .is_some_and(|piece| piece.kind == PieceKind::Comment && piece.bytes.start <= offset)
        {
            return None;
        }
        let mut parsed = self.parse(source.clone());
        let Plan { span, description: mut paragraphs, watched } =
            self.index(&parsed).plan(offset)?;
        if !watched.is_empty() {
            let seen = watched.iter().map(|(span, _)| (*span, Vec::new())).collect();
            let watch = Watch { seen, patience_steps: Some(PATIENCE_STEPS), skipped_designs: 0 };
            let survey = self.survey(&mut parsed, watch);
            let place = paragraphs.len().min(1);
            paragraphs.splice(place..place, findings(&watched, &survey));
        }
        (!paragraphs.is_empty()).then(|| Hover { bytes: span.bytes(), paragraphs })
    }
}

fn findings(watched: &[(Span, String)], survey: &Survey) -> Vec<Paragraph> {
    let mut lines = Vec::new();
    for ((_, lead), (_, values)) in watched.iter().zip(&survey.watch.seen) {
        let mut distinct: Vec<String> = Vec::new();
        for words in values.iter().filter_map(|value| in_words(value, survey)) {
            if distinct.len() == MAX_VALUES && !distinct.contains(&words) {
                distinct.push("…".into());
                break;
            }
            distinct.extend((!distinct.contains(&words)).then_some(words));
        }
        lines.extend((!distinct.is_empty()).then(|| format!("{lead}{}", distinct.join("; "))));
    }
    if lines.is_empty() && survey.watch.skipped_designs > 0 {
        lines.push("A slow design is still being worked out.".into());
    }
    lines.into_iter().map(Paragraph::Plain).collect()
}

impl<'a> Index<'a> {
    fn plan(&self, offset: usize) -> Option<Plan> {
        if let Some(import) = self.import_at(offset) {
            let source = self.reporter.source(self.names.modules[import.module].source);
            let blocks = top_level_blocks(source.text()).collect::<Vec<_>>().join(", ");
            let description = vec![Paragraph::Code(source.name().into()), Paragraph::Plain(blocks)];
            return Some(Plan { span: import.span, description, watched: Vec::new() });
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
            return Some(Plan { span, description: Vec::new(), watched: vec![(span, lead)] });
        };
        let (meaning, span) = (self.names.meaning(reference)?, reference.name.span);
        let own = match (reference.usage, meaning) {
            (Usage::Callee(_), _) => Some((span, "Gives ".into())),
            (Usage::Label(site, place), _) => {
                Some((site.call.arguments[place].1.span, String::new()))
            }
            (_, Meaning::Declared(symbol))
                if matches!(symbol.role, Role::Block(_) | Role::Alias) =>
            {
                None
            }
            (_, Meaning::Declared(symbol)) => Some((symbol.name.span, String::new())),
            _ => around.first().map(|name| (name.span, String::new())),
        };
        let watched = own.into_iter().chain(whole).collect();
        Some(Plan { span, description: self.description(meaning), watched })
    }

    fn quotation(&self, span: Span) -> String {
        match on_one_line(self.written(span)) {
            long if long.chars().count() > LONGEST_QUOTATION => "All of the expression: ".into(),
            code => format!("{code} = "),
        }
    }
}
