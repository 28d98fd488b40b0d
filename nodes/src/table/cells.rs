//! What a cell of a table holds: a number, a word, or a value that cannot be used.

use velour_core::data::Quantity;
use velour_core::limits;

use super::notation::{DecimalMark, Number};
use super::units;

pub(super) const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
/// What R, pandas and Julia write for a value that is not there.
const MISSING: [&str; 4] = ["NA", "N/A", "<NA>", "missing"];

/// What a table is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Plain numbers, to which a patch gives their units. A cell such as `125Hz` is a label.
    List { decimal: Option<DecimalMark> },
    /// Times and values. Cells and headings can have units, and a time can be `h:mm:ss`.
    Automation,
}

impl Purpose {
    pub(super) fn max_bytes(self) -> usize {
        if self == Self::Automation { 256 << 20 } else { 32 << 20 }
    }

    pub(super) fn max_cells(self) -> usize {
        if self == Self::Automation { 10_000_000 } else { limits::LIST_VALUES }
    }

    pub(super) fn decimal(self) -> Option<DecimalMark> {
        if let Self::List { decimal } = self { decimal } else { None }
    }

    pub(super) fn how_to_set_the_mark(self) -> &'static str {
        match self {
            Self::List { .. } => "add `decimal: \",\"` or `decimal: \".\"`",
            Self::Automation => "write it with no thousands separator, or with a fourth decimal",
        }
    }
}

pub(super) struct Cell {
    pub number: Number,
    pub unit: Option<Quantity>,
}

impl Cell {
    /// The error completes a sentence that starts with the cell.
    pub fn read(text: &str, purpose: Purpose) -> Result<Self, &'static str> {
        let (text, is_timed) = (unquoted(text), purpose == Purpose::Automation);
        let plain = Number::read(text).map(|number| Self { number, unit: None });
        let cell = plain.or_else(|| is_timed.then(|| Self::with_unit(text))?);
        cell.ok_or_else(|| match () {
            () if is_complex(text) => "is not a real number",
            () if is_timed && is_calendar_or_timecode(text) => {
                "is a date, a position in bars or a timecode with frames; give seconds or h:mm:ss.sss"
            }
            () => "is not a finite number",
        })
    }

    fn with_unit(text: &str) -> Option<Self> {
        if let Some(seconds) = clock_seconds(text) {
            return Some(Self {
                number: Number::Plain(seconds),
                unit: Some(Quantity::seconds(1.0)),
            });
        }
        let digits = text.trim_end_matches(units::is_in_symbol);
        let unit = units::named(&text[digits.len()..])?;
        Some(Self { number: Number::read(digits.trim_end())?, unit: Some(unit) })
    }
}

pub(super) fn unquoted(cell: &str) -> &str {
    cell.trim().trim_matches('"').trim()
}

pub(super) fn is_number(cell: &str) -> bool {
    Number::read(unquoted(cell)).is_some()
}

/// Of `m:ss` or `h:mm:ss`, with any decimals. pandas puts `0 days` before a duration.
pub(super) fn clock_seconds(cell: &str) -> Option<f64> {
    let (larger, seconds) = cell.trim_start_matches("0 days ").rsplit_once(':')?;
    let (hours, minutes) = larger.split_once(':').unwrap_or(("0", larger));
    let minutes =
        60.0 * f64::from(hours.parse::<u32>().ok()?) + f64::from(minutes.parse::<u32>().ok()?);
    let seconds: f64 = seconds.replace(',', ".").parse().ok()?;
    (0.0..=60.0).contains(&seconds).then_some(60.0 * minutes + seconds)
}

/// Such as `2024-05-01 12:00`, `00:00:01:12` or `3.1.2`.
fn is_calendar_or_timecode(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit())
        && (cell.contains([':', '-', '/', '|']) || cell.matches('.').count() > 1)
}

/// As MATLAB, NumPy, R and Julia write them.
fn is_complex(cell: &str) -> bool {
    let inner = cell.trim_start_matches('(').trim_end_matches(')');
    let parts = ["i", "j", "im"].into_iter().find_map(|unit| inner.strip_suffix(unit));
    parts.is_some_and(|parts| {
        parts.contains(|c: char| c.is_ascii_digit())
            && parts.chars().all(|c| c.is_ascii_digit() || ".,eE+-* ".contains(c))
    })
}

/// Whether it is no attempt at a value.
pub(super) fn is_word(cell: &str, purpose: Purpose) -> bool {
    let cell = unquoted(cell);
    !(cell.is_empty()
        || cell.parse::<f64>().is_ok()
        || Cell::read(cell, purpose).is_ok()
        || is_complex(cell)
        || MISSING.contains(&cell)
        || SPREADSHEET_ERRORS.contains(&cell)
        || (purpose == Purpose::Automation && is_calendar_or_timecode(cell)))
}

/// Whether a row or a column names the others, or is blank.
pub(super) fn are_names<'a>(
    mut cells: impl Iterator<Item = &'a str> + Clone,
    purpose: Purpose,
) -> bool {
    !cells.clone().any(is_number)
        && (cells.clone().all(|cell| unquoted(cell).is_empty())
            || cells.any(|cell| is_word(cell, purpose)))
}
