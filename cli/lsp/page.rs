//! Between the bytes of a text and an editor's lines and UTF-16 columns.

use std::ops;

use gen_lsp_types::{Location, Position, Range, TextEdit, Uri};

/// A text as an editor has it, which can have a byte-order mark and any line ends.
pub struct Page<'a> {
    pub uri: Uri,
    text: &'a str,
    line_starts: Vec<usize>,
    /// The marks before the first line, which `text` lacks.
    lead: usize,
    line_end: &'static str,
}

impl<'a> Page<'a> {
    /// `text` is what the compiler makes of `typed`.
    pub fn new(uri: Uri, text: &'a str, typed: &str) -> Self {
        let is_line_end =
            |&(offset, end): &(usize, &str)| end == "\n" || !text[offset + 1..].starts_with('\n');
        let ends = text.match_indices(['\n', '\r']).filter(is_line_end);
        let count_marks = |text: &str| text.chars().take_while(|&mark| mark == '\u{feff}').count();
        Self {
            uri,
            text,
            line_starts: [0].into_iter().chain(ends.map(|(offset, _)| offset + 1)).collect(),
            lead: count_marks(typed).saturating_sub(count_marks(text)),
            line_end: if typed.contains("\r\n") { "\r\n" } else { "\n" },
        }
    }

    /// A place past the end of a line, or of the text, is at that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line as usize) else {
            return self.text.len();
        };
        let mut units = if start == 0 { self.lead } else { 0 };
        let is_there = |character: char| {
            units += character.len_utf16();
            units > position.character as usize || matches!(character, '\n' | '\r')
        };
        self.text[start..].find(is_there).map_or(self.text.len(), |column| start + column)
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
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let units = self.text[self.line_starts[line]..offset].encode_utf16().count();
        let lead = if line == 0 { self.lead } else { 0 };
        Position { line: line as u32, character: (lead + units) as u32 }
    }
}
