//! Between the bytes of a text and an editor's lines and UTF-16 columns.

use std::ops;

use gen_lsp_types::{Location, Position, Range, TextEdit, Uri};
use line_index::{LineIndex, TextSize, WideEncoding, WideLineCol};

/// A text as an editor has it, which can have a byte-order mark and any line ends.
pub struct PositionMap<'a> {
    pub uri: Uri,
    text: &'a str,
    index: LineIndex,
    /// The marks before the first line, which `text` lacks.
    lead: u32,
    line_end: &'static str,
}

impl<'a> PositionMap<'a> {
    /// `text` is what the compiler makes of `typed`.
    pub fn new(uri: Uri, text: &'a str, typed: &str) -> Self {
        let count_marks = |text: &str| text.chars().take_while(|&mark| mark == '\u{feff}').count();
        Self {
            uri,
            text,
            // The index ends a line only at LF, but the protocol at a lone CR too.
            index: LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n")),
            lead: count_marks(typed).saturating_sub(count_marks(text)) as u32,
            line_end: if typed.contains("\r\n") { "\r\n" } else { "\n" },
        }
    }

    /// A place past the end of a line, or of the text, is at that end.
    pub fn offset(&self, Position { line, character }: Position) -> usize {
        let Some(bytes) = self.index.line(line) else { return self.text.len() };
        let wide = WideLineCol { line, col: character.saturating_sub(self.lead_of(line)) };
        let column = self.index.to_utf8(WideEncoding::Utf16, wide).map_or(u32::MAX, |own| own.col);
        let text = self.text[bytes].trim_end_matches(['\n', '\r']);
        usize::from(bytes.start()) + text.floor_char_boundary(column as usize)
    }

    pub fn bytes(&self, range: Range) -> ops::Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }

    pub fn range(&self, bytes: ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    pub fn location(&self, bytes: ops::Range<usize>) -> Location {
        Location { uri: self.uri.clone(), range: self.range(bytes) }
    }

    pub fn edit(&self, bytes: ops::Range<usize>, text: &str) -> TextEdit {
        TextEdit { range: self.range(bytes), new_text: text.replace('\n', self.line_end) }
    }

    fn position(&self, offset: usize) -> Position {
        let narrow =
            self.index.line_col(TextSize::new(self.text.floor_char_boundary(offset) as u32));
        let column = self.index.to_wide(WideEncoding::Utf16, narrow).map_or(0, |wide| wide.col);
        Position { line: narrow.line, character: self.lead_of(narrow.line) + column }
    }

    fn lead_of(&self, line: u32) -> u32 {
        if line == 0 { self.lead } else { 0 }
    }
}
