//! Signature help: which argument of which call is being typed.

use std::ops::Range;

use super::markup::Paragraph;
use super::queries::Queries;
use crate::resolve::{CallSite, ReferenceKind};
use crate::source::Source;
use crate::syntax::lexer::{TokenKind, tokenize};

#[derive(Clone, Debug)]
pub struct Signature {
    pub written: String,
    pub help: Vec<Paragraph>,
    /// The bytes of each in `written`, and its help.
    pub arguments: Vec<(Range<usize>, Vec<Paragraph>)>,
    pub active: Option<usize>,
}

impl Queries<'_> {
    /// Of the innermost call whose brackets `offset` is in.
    pub fn signature(&mut self, source: &Source, offset: usize) -> Option<Signature> {
        let parsed = self.parse(source.with_insertion(source.text().len(), "\n"));
        let index = self.index(&parsed);
        let (site, place) = index.names.references.iter().rev().find_map(|reference| {
            let ReferenceKind::Callee(site) = reference.usage else { return None };
            Some((site, argument_at(site, source.text(), offset)?))
        })?;
        let callee = index.names.callee(site)?;
        let formals = index.formals(callee);
        let active = site.formal_at(place, &formals);
        let (mut written, mut arguments) = (format!("{}(", site.call.callee.name.text), Vec::new());
        for formal in formals {
            written += if arguments.is_empty() { "" } else { ", " };
            arguments.push((written.len()..written.len() + formal.written.len(), formal.help));
            written += &formal.written;
        }
        let help = index.description(callee).into_iter().skip(1).take(1).collect();
        Some(Signature { written: written + ")", help, arguments, active })
    }
}

/// How many of the call's commas come before `offset`, if that is between its brackets.
fn argument_at(site: CallSite<'_>, text: &str, offset: usize) -> Option<usize> {
    let typed = text.get(site.call.callee.name.span.end..offset)?;
    site.call.span.touches(offset).then_some(())?;
    let mut marks =
        tokenize(typed).map(|token| token.kind).filter(|&kind| kind != TokenKind::Comment);
    (marks.next()? == TokenKind::Punct('(')).then_some(())?;
    let (mut depth, mut commas) = (0_usize, 0);
    for mark in marks {
        match mark {
            TokenKind::Punct('(' | '[' | '{') => depth += 1,
            TokenKind::Punct(')' | ']' | '}') => depth = depth.checked_sub(1)?,
            TokenKind::Punct(',') if depth == 0 => commas += 1,
            _ => {}
        }
    }
    Some(commas)
}
