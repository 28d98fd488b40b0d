//! Diagnostics as data: a message, a place, a hint and the chain of block calls.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use velour_core::Fault;
use velour_core::compile::Severity;
use velour_core::fault::{FaultCode, SuggestedEdit};
use velour_core::host_option::{HostOption, OptionSpelling};

use crate::source::Source;

/// Past this many, more errors are only noise.
pub(crate) const MAX_DIAGNOSTICS: usize = 40;
const MAX_TRACE_CALLS: usize = 8;

/// Bytes of one of the [`Reporter`]'s sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub source: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn bytes(self) -> Range<usize> {
        self.start..self.end
    }

    /// Whether a cursor at `offset` is in it or at one of its ends.
    pub fn touches(self, offset: usize) -> bool {
        (self.start..=self.end).contains(&offset)
    }
}

/// A stretch of a file.
#[derive(Clone, Debug)]
pub struct Location {
    pub(crate) source: Arc<Source>,
    pub(crate) bytes: Range<usize>,
}

impl Location {
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.before().matches('\n').count() + 1
    }

    /// In characters, counted from 1.
    pub fn column(&self) -> usize {
        self.before().chars().rev().take_while(|&character| character != '\n').count() + 1
    }

    /// The whole file, and the bytes of its text that this is.
    #[doc(hidden)]
    pub fn in_source(&self) -> (&Source, Range<usize>) {
        (&self.source, self.bytes.clone())
    }

    fn before(&self) -> &str {
        &self.source.text()[..self.bytes.start]
    }
}

/// An error or a warning about a patch.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub hint: Option<String>,
    pub location: Location,
    /// Other places that bear on it, each with a remark.
    pub related: Vec<(Location, String)>,
    /// The block calls that led here, innermost first, each with the block's name.
    pub calls: Vec<(Location, String)>,
    #[doc(hidden)]
    pub code: Option<FaultCode>,
    #[doc(hidden)]
    pub edits: Vec<SuggestedEdit>,
    /// The option that the hint starts with.
    #[doc(hidden)]
    pub option: Option<HostOption>,
}

impl Diagnostic {
    /// For a host whose options are not spelt as the command line's are.
    #[doc(hidden)]
    #[must_use]
    pub fn spelt_with(&self, spelling: OptionSpelling) -> Self {
        let mut spelt = self.clone();
        if let Some((hint, option)) = spelt.hint.as_mut().zip(spelt.option.take()) {
            hint.replace_range(..option.on_command_line().len(), spelling(option));
        }
        let others = spelt.related.iter_mut().chain(&mut spelt.calls).map(|(location, _)| location);
        for Location { source, .. } in others.chain([&mut spelt.location]) {
            if let Some(param) = &source.set_param {
                let name = format!("{} {param}", spelling(HostOption::Set));
                *source = Arc::new(Source::unfiled(name, source.text()));
            }
        }
        spelt
    }
}

/// The marker of an error that the [`Reporter`] already has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reported;

/// A diagnostic whose places are still spans.
pub(crate) struct RawDiagnostic {
    pub severity: Severity,
    pub fault: Fault,
    pub span: Span,
    pub related: Vec<(Span, String)>,
    pub calls: Vec<(Span, String)>,
}

impl RawDiagnostic {
    pub fn warning(span: Span, fault: Fault) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, fault) }
    }

    pub fn error(span: Span, fault: Fault) -> Self {
        Self { severity: Severity::Error, fault, span, related: Vec::new(), calls: Vec::new() }
    }
}

/// Holds the sources, and what has been found wrong with them.
#[derive(Default)]
pub(crate) struct Reporter {
    sources: Vec<Arc<Source>>,
    drafts: Vec<RawDiagnostic>,
    /// An error inside `for` or in a block is reported once, not at each repetition.
    seen: HashSet<(Span, String)>,
}

impl Reporter {
    pub fn with_sources(sources: Vec<Arc<Source>>) -> Self {
        Self { sources, ..Self::default() }
    }

    pub fn sources(&self) -> &[Arc<Source>] {
        &self.sources
    }

    pub fn add_source(&mut self, source: Source) -> usize {
        self.sources.push(Arc::new(source));
        self.sources.len() - 1
    }

    pub fn source(&self, index: usize) -> &Arc<Source> {
        &self.sources[index]
    }

    pub fn error(&mut self, span: Span, fault: Fault) -> Reported {
        self.report(RawDiagnostic::error(span, fault))
    }

    pub fn report(&mut self, mut draft: RawDiagnostic) -> Reported {
        // A user can act on their own call, but not on a line of the standard library.
        let is_built_in =
            |span: &Span| self.sources.get(span.source).is_some_and(|source| source.is_built_in);
        if is_built_in(&draft.span)
            && let Some(own) = draft.calls.iter().position(|(span, _)| !is_built_in(span))
        {
            let (call, block) = draft.calls[own].clone();
            draft.calls.drain(..=own);
            draft.fault.edits.clear();
            draft.related =
                vec![(std::mem::replace(&mut draft.span, call), format!("inside `{block}`"))];
        }
        let wording = draft.fault.message.chars().filter(char::is_ascii_alphabetic).collect();
        let has_room = self.drafts.iter().filter(|other| other.severity == draft.severity).count()
            < MAX_DIAGNOSTICS;
        if has_room && self.seen.insert((draft.span, wording)) {
            self.drafts.push(draft);
        }
        Reported
    }

    /// Whether more errors would be dropped, so that computing them is a waste.
    pub fn is_full(&self) -> bool {
        self.drafts.iter().filter(|draft| draft.severity == Severity::Error).count()
            >= MAX_DIAGNOSTICS
    }

    /// Drops what was reported inside `span`.
    pub fn retract(&mut self, span: Span) {
        let inside = |other: Span| {
            other.source == span.source && other.start >= span.start && other.end <= span.end
        };
        self.drafts.retain(|draft| !inside(draft.span));
        self.seen.retain(|seen| !inside(seen.0));
    }

    /// How many diagnostics it has.
    pub fn count(&self) -> usize {
        self.drafts.len()
    }

    /// Drops all but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        self.drafts.truncate(count);
    }

    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn has_errors(&self) -> bool {
        self.drafts.iter().any(|draft| draft.severity == Severity::Error)
    }

    pub fn locate(&self, span: Span) -> Location {
        Location { source: self.sources[span.source].clone(), bytes: span.bytes() }
    }

    pub fn finish(mut self) -> Vec<Diagnostic> {
        let mut drafts = std::mem::take(&mut self.drafts);
        drafts.sort_by_key(|draft| (draft.severity, draft.span));
        let locate = |places: Vec<(Span, String)>| {
            places.into_iter().map(|(span, text)| (self.locate(span), text)).collect()
        };
        let finish = |mut draft: RawDiagnostic| {
            draft.calls.dedup();
            if draft.calls.len() > MAX_TRACE_CALLS {
                draft.calls.drain(MAX_TRACE_CALLS - 1..draft.calls.len() - 1);
            }
            Diagnostic {
                severity: draft.severity,
                message: draft.fault.message,
                hint: draft.fault.hint,
                location: self.locate(draft.span),
                related: locate(draft.related),
                calls: locate(draft.calls),
                code: draft.fault.code,
                edits: draft.fault.edits,
                option: draft.fault.option,
            }
        };
        drafts.into_iter().map(finish).collect()
    }
}
