//! Syntax errors: turns the parser's list of expected rules into a message and a hint.

use pest::error::{Error, ErrorVariant, InputLocation};
use velour_core::Fault;
use velour_core::fault::SuggestedEdit;

use super::keywords::RESERVED;
use super::lexer::{TokenKind, is_blank, tokenize};
use super::parser::{Rule, TreeBuilder, point, spelling};
use crate::diagnostic::{Reported, Span};

/// Reports `error`, and returns the offset from which parsing can go on.
pub(super) fn report(error: &Error<Rule>, builder: &mut TreeBuilder<'_>) -> usize {
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    let (text, position) = (builder.text, builder.offset + position);
    let rules = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => &positives[..],
        ErrorVariant::CustomError { .. } => &[],
    };
    let wanted = expectation(rules);
    let last_token_end = end_of_last_token(text, builder.offset, position);
    let is_cut_short = last_token_end > builder.offset
        && !text[position..].starts_with('/')
        && (position == text.len() || text[last_token_end..position].contains('\n'));
    if is_cut_short {
        let last = point(builder.source, text, text.floor_char_boundary(last_token_end - 1));
        let fault = Fault::new(format!("expected {wanted} after this"));
        builder.error(last, with_advice(fault, text, last_token_end, rules));
        return position;
    }
    let span = token_at(builder.source, text, position);
    let found = if span.start == span.end {
        "nothing".into()
    } else {
        format!("`{}`", &text[span.bytes()])
    };
    let fault = Fault::new(format!("expected {wanted}, not {found}"));
    builder.error(span, with_advice(fault, text, position, rules));
    position + 1
}

impl TreeBuilder<'_> {
    /// Checks that nothing follows, on its line, the statement that ends at `end`.
    pub(super) fn end_of_statement(&mut self, end: usize) -> Result<(), Reported> {
        let rest = self.text[end..].trim_start_matches(|blank| blank != '\n' && is_blank(blank));
        if self.is_recovering() || rest.is_empty() || rest.starts_with(['\n', '#', ';', '}']) {
            return Ok(());
        }
        let position = self.text.len() - rest.len();
        let span = token_at(self.source, self.text, position);
        let fault = Fault::new(format!(
            "expected an operator or the end of the line, not `{}`",
            &self.text[span.bytes()]
        ));
        Err(self.error(span, with_advice(fault, self.text, position, &[])))
    }
}

fn expectation(rules: &[Rule]) -> String {
    let describe = |rule: Rule| match rule {
        Rule::expression | Rule::term | Rule::argument | Rule::point | Rule::negate | Rule::not => {
            Some("a value or a signal".into())
        }
        Rule::next_statement | Rule::signal => Some("a statement".into()),
        Rule::call => Some("a call such as `gain(0.5)`".into()),
        Rule::name | Rule::path | Rule::parameter | Rule::header => Some("a name".into()),
        Rule::string => Some("a name in quotes".into()),
        Rule::comparison => Some("`==`, `<` or `>`".into()),
        Rule::EOI if rules.contains(&Rule::add) => Some("an operator".into()),
        // These could always come next, so they say nothing about the mistake.
        Rule::open_square | Rule::kw_for | Rule::kw_as | Rule::kw_within | Rule::percent => None,
        Rule::open_round | Rule::arrow if rules.contains(&Rule::add) => None,
        Rule::kw_if if rules.contains(&Rule::name) => None,
        rule => spelling(rule).map(|mark| format!("`{mark}`")),
    };
    if rules.contains(&Rule::kw_expect) {
        return "`set`, `rate`, `input`, `length`, `expect` or `}`".into();
    }
    if rules.contains(&Rule::kw_input) {
        return "a statement".into();
    }
    if rules.contains(&Rule::kw_for) && rules.contains(&Rule::kw_if) && rules.contains(&Rule::name)
    {
        return "a call such as `gain(0.5)`".into();
    }
    if rules
        .iter()
        .any(|rule| matches!(rule, Rule::expression | Rule::term | Rule::negate | Rule::quantity))
    {
        return "a value or a signal".into();
    }
    let mut options: Vec<String> = rules.iter().filter_map(|&rule| describe(rule)).collect();
    options.dedup();
    match options.is_empty() {
        true if rules.contains(&Rule::add) => "an operator".into(),
        true => "something else".into(),
        false => options.join(" or "),
    }
}

fn with_advice(fault: Fault, text: &str, position: usize, rules: &[Rule]) -> Fault {
    let (before, after) = text.split_at(position);
    let is_digit = |character: char| character.is_ascii_digit();
    let span = token_at(0, text, position);
    let token = &text[span.bytes()];
    match token {
        "," if before.ends_with(is_digit) && after[1..].starts_with(is_digit) => fault
            .hint("a comma separates values: write decimals with a point, as in `0.7`")
            .edit(SuggestedEdit::Replace(span.bytes(), ".".into())),
        "=" if rules.contains(&Rule::close_round) => {
            fault.hint("a named argument is written `name: value`").edit(SuggestedEdit::UseColon)
        }
        "'" | "\u{2018}" | "\u{2019}" => fault.hint("strings go in double quotes"),
        "/" if after.starts_with("//") || after.starts_with("/*") => {
            fault.hint("comments start with `#`").edit(SuggestedEdit::UseHash)
        }
        "|" | ">" => fault.hint("nodes are joined with `->`").edit(SuggestedEdit::UseArrow),
        "-" if rules == [Rule::equals] && after.starts_with("->") => fault.hint(
            "give the result a name, as in `wet = …`, or in a block write `return` before it",
        ),
        _ if before.trim_end().ends_with("->") && token.starts_with(is_digit) => {
            fault.hint("to scale a signal, write `* 0.5` or `-> gain(0.5)`")
        }
        "%" => fault.hint("write a share as a plain number, as in `0.5`"),
        _ if rules.contains(&Rule::name) && RESERVED.contains(&token) => {
            fault.hint(format!("`{token}` is a reserved word, and cannot be a name"))
        }
        _ if rules == [Rule::open_round] => fault
            .hint("a call has brackets even with no arguments, as in `tanh()`")
            .edit(SuggestedEdit::AddCallToStage),
        _ if rules == [Rule::equals] => fault.hint(
            "a signal is defined as `wet = dry -> gain(0.5)`; other statements begin with \
             input, output, let, param, block, use, rate, require, preset or test",
        ),
        _ if before.rsplit('\n').next().is_some_and(|line| line.contains("//")) => {
            fault.hint("`//` divides; comments start with `#`").edit(SuggestedEdit::UseHash)
        }
        _ if rules.contains(&Rule::comma) && is_requirement(before) => {
            fault.hint("a message follows the condition, as in `require n > 0, \"n is too small\"`")
        }
        _ if rules.contains(&Rule::kw_else) => {
            fault.hint("an `if` that gives a value needs an `else`")
        }
        _ => fault,
    }
}

/// Whether the last line of `before` opens with `require`.
fn is_requirement(before: &str) -> bool {
    before.lines().next_back().is_some_and(|line| line.trim_start().starts_with("require "))
}

/// A whole word or number, or else one character.
fn token_at(source: usize, text: &str, start: usize) -> Span {
    let word = text[start..]
        .chars()
        .take(40)
        .take_while(|&character| character.is_alphanumeric() || character == '_');
    match word.map(char::len_utf8).sum() {
        0 => point(source, text, start),
        length => Span { source, start, end: start + length },
    }
}

/// The end of the last text between `from` and `to` that is neither blank nor a comment.
fn end_of_last_token(text: &str, from: usize, to: usize) -> usize {
    let code = tokenize(&text[from..to]).filter(|token| token.kind != TokenKind::Comment);
    from + code.last().map_or(0, |token| token.bytes.end)
}
