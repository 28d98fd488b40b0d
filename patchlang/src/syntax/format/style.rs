//! The canonical style: where each rule of the grammar has spaces, and where it may break.

use super::layout::Doc;
use super::token_writer::{ParseNode, TokenWriter, children, end, start};
use crate::syntax::parser::Rule;

/// A chain with more arrows has a line for each, even if it would fit on one.
const MAX_ARROWS_ON_A_LINE: usize = 3;

const MAX_OPERANDS_HELD: usize = 4;

/// Loosest first, which is the order in which a long expression breaks.
const OPERATORS: [&[Rule]; 5] = [
    &[Rule::or],
    &[Rule::and],
    &[Rule::less, Rule::at_most, Rule::equal, Rule::unequal, Rule::at_least, Rule::greater],
    &[Rule::add, Rule::subtract],
    &[Rule::multiply, Rule::divide, Rule::floor_divide, Rule::remainder],
];

impl TokenWriter<'_> {
    /// A line for each statement and each comment before `until`, with a line end before all but
    /// the first of a file.
    pub fn lines(&mut self, statements: &[ParseNode<'_>], until: usize, is_file: bool) -> Vec<Doc> {
        let (mut docs, mut is_first) = (Vec::new(), true);
        for statement in statements.iter().map(Some).chain([None]) {
            let next = statement.map_or(until, start);
            if !(is_first && is_file) {
                docs.extend(self.trailing_comment_before(next));
            }
            let mut statement = statement;
            while let Some((offset, line)) = (self.comment_before(next))
                .or_else(|| statement.take().map(|statement| (next, self.node(statement))))
            {
                let line_ends = match is_first {
                    true => usize::from(!is_file),
                    false => 1 + usize::from(self.follows_blank_line(offset)),
                };
                // A chain's last stage that has been switched off stays in line with the others.
                let is_stage = matches!(&line, Doc::Text(comment) if comment.trim_start_matches(['#', ' ']).starts_with("->"));
                let spaced = (0..line_ends).map(|_| Doc::LineEnd).chain([line]).collect();
                docs.push(if is_stage && !is_first {
                    Doc::Indented(spaced)
                } else {
                    Doc::Series(spaced)
                });
                is_first = false;
            }
        }
        docs
    }

    fn node(&mut self, node: &ParseNode<'_>) -> Doc {
        let parts = children(node);
        match node.as_rule() {
            Rule::quantity | Rule::percentage | Rule::path => self.token(node),
            _ if parts.is_empty() => self.token(node),
            Rule::block | Rule::preset | Rule::test => self.with_body(&parts),
            Rule::param => {
                // The comment on its first line is its help, so it stays on that line.
                let help = self.trailing_comment_on_line(start(node), end(node));
                Doc::Series(help.into_iter().chain([self.spaced(&parts)]).collect())
            }
            Rule::require => self.requirement(&parts),
            Rule::expression => self.operation(&parts, 0),
            Rule::term => self.chain(&parts),
            Rule::reference | Rule::call => Doc::Series(self.each(&parts)),
            Rule::header => Doc::Series(vec![self.node(&parts[0]), self.bracketed(&parts[1..])]),
            Rule::arguments | Rule::list | Rule::curve | Rule::group | Rule::index => {
                self.bracketed(&parts)
            }
            Rule::argument if parts.len() == 2 => {
                Doc::Series(vec![self.node(&parts[0]), Doc::text(": "), self.node(&parts[1])])
            }
            Rule::choice | Rule::stage_choice | Rule::series => self.branches(&parts),
            _ => self.spaced(&parts),
        }
    }

    fn each(&mut self, nodes: &[ParseNode<'_>]) -> Vec<Doc> {
        nodes.iter().map(|node| self.node(node)).collect()
    }

    fn spaced(&mut self, nodes: &[ParseNode<'_>]) -> Doc {
        let mut docs = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            if index > 0 && node.as_rule() != Rule::colon {
                docs.push(Doc::Indented(vec![self.gap(node, Doc::text(" "))]));
            }
            docs.push(self.node(node));
        }
        Doc::Series(docs)
    }

    /// A message that does not fit after its condition has a line of its own.
    fn requirement(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let [head @ .., _, message] = parts else { return self.spaced(parts) };
        let head = self.spaced(head);
        let message = vec![self.gap(message, Doc::Break(" ")), self.node(message)];
        Doc::Series(vec![head, Doc::text(","), Doc::group(vec![Doc::Indented(message)])])
    }

    fn with_body(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let (head, [statements @ .., close]) = parts.split_at(3) else { return self.spaced(parts) };
        let head = self.spaced(head);
        let lines = self.lines(statements, start(close), false);
        let last_line = if lines.is_empty() { Doc::text("") } else { Doc::LineEnd };
        Doc::Series(vec![head, Doc::Indented(lines), last_line, self.token(close)])
    }

    /// Operands and operators, of which none is looser than `OPERATORS[level]`.
    fn operation(&mut self, parts: &[ParseNode<'_>], level: usize) -> Doc {
        let Some(operators) = OPERATORS.get(level) else { return self.tight_operation(parts) };
        let operands: Vec<&[ParseNode<'_>]> =
            parts.chunk_by(|_, next| !operators.contains(&next.as_rule())).collect();
        let is_bulky = |operand: &&&[ParseNode<'_>]| {
            operand.iter().any(|part| !is_plain(part) && !operators.contains(&part.as_rule()))
        };
        // As in `[…] * 1ms`, one long operand breaks by itself, and a few short ones stay with it.
        // The stages of a later operand would seem to take the whole.
        let is_chain =
            |part: &ParseNode<'_>| part.clone().into_inner().any(|inner| is_arrow(&inner));
        let is_held = !parts[operands[0].len()..].iter().any(is_chain)
            && operands.len() <= MAX_OPERANDS_HELD
            && operands.iter().filter(is_bulky).map(|operand| terms_in(operand)).sum::<usize>()
                == 1
            && parts.windows(2).all(|pair| !self.has_comment_in(end(&pair[0])..start(&pair[1])));
        let mut docs = vec![self.operation(operands[0], level + 1)];
        for operand in &operands[1..] {
            let (operator, rest) = (&operand[0], &operand[1..]);
            let space = if is_held { Doc::text(" ") } else { Doc::Break(" ") };
            // A comment after the operator goes before it too.
            docs.extend([self.gap(&rest[0], space), self.token(operator), Doc::text(" ")]);
            docs.push(self.operation(rest, level + 1));
        }
        match is_held || operands.len() == 1 {
            true => Doc::Series(docs),
            false => Doc::group(vec![Doc::Indented(docs)]),
        }
    }

    fn tight_operation(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let is_dotted = |node: &ParseNode<'_>| {
            let code = &node.as_str()[..end(node) - start(node)];
            node.as_rule() == Rule::term && (code.starts_with('.') || code.ends_with('.'))
        };
        // `1. ..2` must not become `1...2`, which is `1` and `.2`.
        let range_space = if parts.len() > 1 && parts.iter().any(is_dotted) { " " } else { "" };
        let mut docs = Vec::new();
        for part in parts {
            let (before, after) = match part.as_rule() {
                Rule::power => (" ", " "),
                Rule::range => (range_space, range_space),
                Rule::not => ("", " "),
                _ => ("", ""),
            };
            docs.extend([Doc::text(before), self.node(part), Doc::text(after)]);
        }
        Doc::Series(docs)
    }

    fn chain(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let base = self.node(&parts[0]);
        let first_arrow = parts.iter().position(is_arrow).unwrap_or(parts.len());
        let mut docs = vec![base];
        docs.extend(self.each(&parts[1..first_arrow]));
        if first_arrow == parts.len() {
            return Doc::Series(docs);
        }
        let is_long = parts.iter().filter(|part| is_arrow(part)).count() > MAX_ARROWS_ON_A_LINE;
        docs.push(Doc::Indented(self.stages(&parts[first_arrow..], is_long)));
        Doc::group(docs)
    }

    /// Arrows, each with its stage and any indices.
    fn stages(&mut self, parts: &[ParseNode<'_>], is_long: bool) -> Vec<Doc> {
        let mut docs = Vec::new();
        for (place, part) in parts.iter().enumerate() {
            if is_arrow(part) {
                let space = if is_long { Doc::LineEnd } else { Doc::Break(" ") };
                docs.extend([self.gap(&parts[place + 1], space), self.token(part), Doc::text(" ")]);
            } else {
                docs.push(self.node(part));
            }
        }
        docs
    }

    /// An `if` or a `for`, whose braces break together. With an `else if`, each branch has a line.
    fn branches(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let opened = |part: &ParseNode<'_>| part.as_rule() == Rule::stages;
        let parts: Vec<ParseNode<'_>> = (parts.iter())
            .flat_map(|part| if opened(part) { children(part) } else { vec![part.clone()] })
            .collect();
        let branches = parts.split_inclusive(|part| part.as_rule() == Rule::close_brace);
        let is_ladder = branches.clone().count() > 2;
        let mut all = Vec::new();
        for branch in branches {
            let open = branch.iter().position(|part| part.as_rule() == Rule::open_brace);
            let (head, [body @ .., close]) = branch.split_at(open.map_or(0, |open| open + 1))
            else {
                continue;
            };
            let space = if is_ladder { Doc::Break(" ") } else { Doc::text(" ") };
            let gap = (!all.is_empty()).then(|| self.gap(&head[0], space));
            let mut docs = vec![self.spaced(head)];
            let body = if is_arrow(&body[0]) { &body[1..] } else { body };
            let mut inside = vec![self.gap(&body[0], Doc::Break(" "))];
            inside.push(Doc::IfBroken(if body.len() > 1 { "-> " } else { "" }));
            inside.push(self.node(&body[0]));
            inside.extend(self.stages(&body[1..], false));
            docs.extend(self.closed(inside, " ", close));
            all.push(match (gap, is_ladder) {
                (Some(gap), true) => Doc::Indented(vec![gap, Doc::group(docs)]),
                (None, true) => Doc::group(docs),
                (gap, false) => Doc::Series(gap.into_iter().chain(docs).collect()),
            });
        }
        Doc::group(all)
    }

    /// What is between brackets goes on their line, or on one of its own, or has one for each item.
    fn bracketed(&mut self, parts: &[ParseNode<'_>]) -> Doc {
        let [open, inner @ .., close] = parts else { return self.spaced(parts) };
        let items: Vec<&ParseNode<'_>> =
            inner.iter().filter(|part| part.as_rule() != Rule::comma).collect();
        let is_list = open.as_rule() != Rule::open_round;
        let opening = self.token(open);
        let Some(first) = items.first() else {
            return Doc::Series(vec![opening, self.token(close)]);
        };
        // A lone list or curve shares its brackets' lines.
        let is_bare = !self.has_comment_in(end(open)..start(first))
            && !self.has_comment_in(end(first)..start(close));
        if items.len() == 1 && !is_list && is_collection(first) && is_bare {
            return Doc::Series(vec![opening, self.node(first), self.token(close)]);
        }
        let flows = is_list && items.iter().all(|item| is_plain(item));
        let has_commas = items.len() > 1 && items[1].as_rule() != Rule::each;
        let lead = self.gap(first, Doc::Break(""));
        let mut docs = vec![self.node(first)];
        for item in &items[1..] {
            docs.push(Doc::text(if has_commas { "," } else { "" }));
            match self.gap(item, Doc::Break(" ")) {
                Doc::Break(_) if flows => docs.push(Doc::Flow(Box::new(self.node(item)))),
                gap => docs.extend([gap, self.node(item)]),
            }
        }
        docs.push(Doc::IfBroken(if has_commas { "," } else { "" }));
        let is_remarked = self.has_comment_before(start(close));
        let items = match Doc::group(docs) {
            Doc::Group { parts, .. } if is_remarked => Doc::Group { parts, is_forced: true },
            group => group,
        };
        let mut docs = vec![opening];
        docs.extend(self.closed(vec![lead, items], "", close));
        Doc::group(docs)
    }

    /// `inside` indented, with the comments that end it, and then its closing bracket.
    fn closed(
        &mut self,
        mut inside: Vec<Doc>,
        space: &'static str,
        close: &ParseNode<'_>,
    ) -> [Doc; 3] {
        let is_remarked = self.has_comment_before(start(close));
        inside.extend(self.comments_before(start(close)));
        let gap = if is_remarked { Doc::LineEnd } else { Doc::Break(space) };
        [Doc::Indented(inside), gap, self.token(close)]
    }
}

fn terms_in(parts: &[ParseNode<'_>]) -> usize {
    parts.iter().filter(|part| part.as_rule() == Rule::term).count()
}

fn is_arrow(node: &ParseNode<'_>) -> bool {
    node.as_rule() == Rule::arrow
}

/// Whether a node is no more than a list or a curve.
fn is_collection(node: &ParseNode<'_>) -> bool {
    match &children(node)[..] {
        _ if matches!(node.as_rule(), Rule::list | Rule::curve) => true,
        [only] => is_collection(only),
        _ => false,
    }
}

/// Whether it is a number, a name or a string, or a curve's point of those.
fn is_plain(node: &ParseNode<'_>) -> bool {
    match node.as_rule() {
        Rule::quantity | Rule::path | Rule::string | Rule::truth | Rule::negate | Rule::colon => {
            true
        }
        Rule::expression | Rule::term | Rule::reference | Rule::point => {
            node.clone().into_inner().all(|part| is_plain(&part))
        }
        _ => false,
    }
}
