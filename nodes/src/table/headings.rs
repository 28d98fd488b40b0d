//! The names and units of columns, from headings such as `time (ms)`, `Shift [kHz]` or `delay_ms`.

use velour_core::data::{Dimension, Quantity};

use super::cells::unquoted;
use super::grid::CellGrid;
use super::notation::Separator;
use super::separator::split;
use super::units::{self, Unit};

/// Names, units and a comment can each have a line.
const MAX_HEADING_LINES: usize = 3;
/// A part of a comment that has more words is a sentence, and no heading.
const MAX_COMMENTED_WORDS: usize = 4;
const OPENING: [char; 2] = ['(', '['];
const CLOSING: [char; 2] = [')', ']'];

#[derive(Clone, Debug, Default)]
pub struct TableColumn {
    /// The words of its heading, in lower case.
    pub words: Vec<String>,
    /// That of its numbers.
    pub unit: Option<Unit>,
}

impl TableColumn {
    /// What brings a cell that has `unit` to the column's. The error completes a sentence that starts
    /// with the cell.
    pub(super) fn factor_for(&mut self, unit: Option<Quantity>) -> Result<f64, &'static str> {
        let Some(unit) = unit else { return Ok(1.0) };
        let one = self.unit.as_ref().and_then(|own| own.one).unwrap_or_else(|| {
            // Cells with no unit are then in the base unit, as in a table that has no units.
            let dimension = unit.dimension();
            let is_scaled = dimension != Dimension::NUMBER && unit.amount_in(dimension).is_some();
            let one = if is_scaled { Quantity::new(1.0, dimension) } else { unit };
            let written = if dimension == Dimension::NUMBER { "%".into() } else { one.to_string() };
            let written = written.trim_start_matches('1').into();
            self.unit = Some(Unit { written, one: Some(one), is_explicit: true });
            one
        });
        let factor = unit.over(one).ok().and_then(|ratio| ratio.amount_in(Dimension::NUMBER));
        factor.ok_or("has another kind of unit than the rest of its column")
    }
}

/// Fills `columns` in from the last lines of heading. Gives a doubt if a unit there belongs to no column.
pub(super) fn describe(columns: &mut [TableColumn], grid: &CellGrid<'_>) -> Option<String> {
    let lines = grid.headings.iter().rev();
    let lines = lines.map(|&(line, whole)| (line, whole.trim_start_matches(['#', '%']), whole));
    let (mut stray, mut doubt) = (None, None);
    for (line, text, whole) in
        lines.filter(|line| !line.1.trim().is_empty()).take(MAX_HEADING_LINES)
    {
        if text.to_lowercase().contains("h:mm)") {
            doubt =
                Some(format!("line {line} says h:mm, but times with one colon are read as m:ss"));
        }
        let Some(cells) = lined_up(text, grid.first_column, columns.len()) else {
            stray = stray
                .or(words(text).into_iter().find(|word| is_scaled(word)).map(|unit| (line, unit)));
            continue;
        };
        if text != whole && cells.iter().any(|cell| is_prose(cell)) {
            continue;
        }
        for (index, (column, cell)) in columns.iter_mut().zip(cells).enumerate() {
            column.words.extend(words(&cell).iter().map(|word| word.to_lowercase()));
            column.unit = column.unit.take().or_else(|| unit_of(unquoted(&cell), index == 0));
        }
    }
    let stray = stray.filter(|_| columns.iter().all(|column| column.unit.is_none()));
    doubt.or(stray.map(|(line, unit)| format!(
        "line {line} has the unit `{unit}`, but not one heading for each column, so that unit is not applied"
    )))
}

/// Such as `changes every 500 ms`. With brackets it is a heading all the same.
fn is_prose(cell: &str) -> bool {
    !cell.contains(OPENING) && (words(cell).len() > MAX_COMMENTED_WORDS || has_number(cell))
}

/// The digits of a name such as `T60` are none.
fn has_number(text: &str) -> bool {
    text.split_whitespace().any(|word| word.starts_with(|c: char| c.is_ascii_digit()))
}

/// A heading for each of `width` columns. Those of `labels` columns may come before them.
fn lined_up(line: &str, labels: usize, width: usize) -> Option<Vec<String>> {
    let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
    let filled = |cells: Vec<&str>| {
        owned(cells.into_iter().filter(|cell| !cell.trim().is_empty()).collect())
    };
    let mut spaced: Vec<String> = Vec::new();
    for word in split(line, Separator::Spaces) {
        let continues = |last: &&mut String| {
            word.starts_with(OPENING)
                || ["in", "/"]
                    .iter()
                    .any(|link| word == *link || last.ends_with(&format!(" {link}")))
        };
        match spaced.last_mut().filter(continues) {
            Some(last) => *last = format!("{last} {word}"),
            None => spaced.push(word.into()),
        }
    }
    let separated = [Separator::Semicolon, Separator::Tab, Separator::Comma]
        .map(|mark| owned(split(line, mark)));
    let aligned = [
        filled(line.split("  ").collect()),
        spaced,
        filled(line.split_inclusive(CLOSING).collect()),
    ];
    // Only a separator shows for sure that there are further headings, over labels or empty cells.
    let whole = separated.iter().find_map(|cells| cells.get(labels..labels + width));
    let whole = whole.map(<[String]>::to_vec);
    whole.or_else(|| separated.into_iter().chain(aligned).find(|cells| cells.len() == width))
}

/// `timeMs` has two, and `%` is one.
fn words(text: &str) -> Vec<&str> {
    let all = text.split(|c| !units::is_in_symbol(c)).flat_map(|word| {
        let ends_in_unit = |&(start, first): &(usize, char)| {
            let is_hump = first.is_uppercase() && word[..start].ends_with(char::is_lowercase);
            (is_hump || !first.is_alphabetic()) && units::named(&word[start..]).is_some()
        };
        let start = word.char_indices().rev().take(12).filter(ends_in_unit).last();
        let (name, unit) = word
            .split_at(start.filter(|_| units::named(word).is_none()).map_or(0, |start| start.0));
        [name, unit]
    });
    all.filter(|word| !word.is_empty()).collect()
}

/// Whether leaving this unit out would change a number.
fn is_scaled(word: &str) -> bool {
    units::named(word).is_some_and(|one| one != Quantity::new(1.0, one.dimension()))
}

fn unit_of(heading: &str, is_time: bool) -> Option<Unit> {
    let heading = &without_band(heading);
    let bracketed = heading.rsplit_once(OPENING).and_then(|(_, rest)| rest.split(CLOSING).next());
    // `(h:mm:ss)` is a format, and `(0-1)` a range.
    if let Some(inner) = bracketed.filter(|inner| !inner.contains(':') && !words(inner).is_empty())
    {
        let is_plain = !inner.contains(['/', '*', '^']) && !has_number(inner);
        let one = units::named(&inner.replace(' ', ""));
        let one =
            one.or_else(|| words(inner).into_iter().find_map(units::named).filter(|_| is_plain));
        let before = last_word(heading.split(OPENING).next()?, is_time).filter(|_| one.is_none());
        return before.or(Some(Unit { written: inner.trim().into(), one, is_explicit: true }));
    }
    last_word(heading, is_time).filter(|_| !heading.contains(':') || heading.contains(": "))
}

/// `T60 (s) at 125 Hz` names a band, and is not in hertz.
fn without_band(heading: &str) -> String {
    let is_band = |word: &&str| {
        let before = heading.rsplit_once(word).map_or("", |parts| parts.0.trim_end());
        word.to_lowercase().ends_with("hz")
            && before.ends_with(char::is_numeric)
            && !before.trim_end_matches(char::is_numeric).ends_with(char::is_alphabetic)
    };
    words(heading)
        .into_iter()
        .find(is_band)
        .map_or(heading.into(), |word| heading.replace(word, ""))
}

fn last_word(heading: &str, is_time: bool) -> Option<Unit> {
    let written = *words(heading).last()?;
    // `decay_min` is a minimum.
    let one = units::named(written)
        .filter(|one| is_time || one.amount_in(Dimension::TIME) < Some(60.0))?;
    Some(Unit { written: written.into(), one: Some(one), is_explicit: false })
}
