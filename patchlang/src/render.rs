//! Draws diagnostics with miette.

use std::fmt::{self, Write};
use std::sync::Arc;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, NamedSource, SourceCode};
use velour_core::compile::Severity;

use crate::diagnostic::{Diagnostic, Location};
use crate::source::printable;

/// A longer line, or a longer stretch of lines, would bury the message.
const MAX_SNIPPET_BYTES: usize = 1000;

/// Whether to use colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Coloured,
}

impl Diagnostic {
    /// The message, the lines that it is about, the hint and the chain of calls.
    pub fn render(&self, style: Style) -> String {
        let theme = match style {
            Style::Plain => GraphicalTheme::unicode_nocolor(),
            Style::Coloured => GraphicalTheme::unicode(),
        };
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .with_context_lines(1)
            .with_links(false);
        let mut text = String::new();
        if handler.render_report(&mut text, &Annotated::new(self)).is_err() {
            text = format!("{self}\n");
        }
        let elsewhere = self.related.iter().filter(|(location, _)| !self.shares_snippet(location));
        let remarks = elsewhere.map(|(location, remark)| (location, remark.clone()));
        let calls =
            self.calls.iter().map(|(location, block)| (location, format!("in `{block}`, called")));
        for (location, remark) in remarks.chain(calls) {
            let _ = writeln!(text, "{}", printable(&format!("  {remark} at {location}")));
        }
        text
    }

    fn shares_snippet(&self, other: &Location) -> bool {
        Arc::ptr_eq(&other.source, &self.location.source)
            && other.fits_snippet()
            && self.location.fits_snippet()
    }
}

impl Location {
    fn fits_snippet(&self) -> bool {
        let text = self.source.text();
        let start = text[..self.bytes.start].rfind('\n').unwrap_or(0);
        let end =
            text[self.bytes.end..].find('\n').map_or(text.len(), |rest| self.bytes.end + rest);
        end - start <= MAX_SNIPPET_BYTES && !text.is_empty()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

/// One line: the place and the message.
impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&printable(&format!("{}: {}", self.location, self.message)))
    }
}

#[derive(Debug)]
struct Annotated<'a> {
    diagnostic: &'a Diagnostic,
    snippet: Option<NamedSource<String>>,
}

impl<'a> Annotated<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        let Location { source, .. } = &diagnostic.location;
        let named = || NamedSource::new(printable(source.name()), printable(source.text()));
        Self { diagnostic, snippet: diagnostic.location.fits_snippet().then(named) }
    }
}

impl fmt::Display for Annotated<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity =
            if self.diagnostic.severity == Severity::Error { "error" } else { "warning" };
        write!(formatter, "{severity}: {}", self.diagnostic)
    }
}

impl std::error::Error for Annotated<'_> {}

impl miette::Diagnostic for Annotated<'_> {
    fn severity(&self) -> Option<miette::Severity> {
        (self.diagnostic.severity == Severity::Warning).then_some(miette::Severity::Warning)
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(printable(self.diagnostic.hint.as_ref()?)))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.snippet.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let Diagnostic { location, related, .. } = self.diagnostic;
        let primary = LabeledSpan::new_primary_with_span(None, location.bytes.clone());
        let nearby = related.iter().filter(|(other, _)| self.diagnostic.shares_snippet(other));
        let others =
            nearby.map(|(other, remark)| LabeledSpan::at(other.bytes.clone(), printable(remark)));
        Some(Box::new(std::iter::once(primary).chain(others)))
    }
}
