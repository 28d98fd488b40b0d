//! A text after error recovery, and the map from its offsets back to those of the original.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(super) struct RepairedText {
    pub text: String,
    /// What was put in, as bytes of `text`, in order.
    inserted: Vec<Range<usize>>,
    /// Where something was left out, in the text that was typed.
    dropped: Vec<usize>,
    /// Where the text starts in the one that was typed.
    origin: usize,
}

impl RepairedText {
    pub fn starting_at(origin: usize) -> Self {
        Self { origin, ..Self::default() }
    }

    pub fn insert(&mut self, at: usize, repair: &str) {
        self.text.insert_str(at, repair);
        let later = self.inserted.partition_point(|range| range.end < at);
        let is_joined = self.inserted.get(later).is_some_and(|range| range.start <= at);
        if !is_joined {
            self.inserted.insert(later, at..at);
        }
        self.inserted[later].end += repair.len();
        for range in &mut self.inserted[later + 1..] {
            *range = range.start + repair.len()..range.end + repair.len();
        }
    }

    pub fn append(&mut self, repair: &str) {
        self.insert(self.text.len(), repair);
    }

    /// Turns some bytes into spaces.
    pub fn blank(&mut self, bytes: Range<usize>) {
        self.dropped.push(self.typed_offset(bytes.start));
        self.text.replace_range(bytes.clone(), &" ".repeat(bytes.len()));
    }

    /// All of a repair is at the place where it was put in.
    pub fn typed_offset(&self, offset: usize) -> usize {
        let before = self.inserted.iter().take_while(|range| range.start < offset);
        self.origin + offset
            - before.map(|range| range.end.min(offset) - range.start).sum::<usize>()
    }

    /// Whether any of these bytes of the typed text had to be left out.
    pub fn has_dropped(&self, bytes: Range<usize>) -> bool {
        self.dropped.iter().any(|offset| bytes.contains(offset))
    }
}
