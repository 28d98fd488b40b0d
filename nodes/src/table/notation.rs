//! Decimal marks and thousands separators. `1,153` alone could have either, so the table's other
//! numbers decide.

use std::fmt;

/// Spaces and apostrophes, which can only separate thousands.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Comma,
    Semicolon,
    Tab,
    Spaces,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The number that `text` is in a table with this mark.
    fn read(self, text: &str) -> Option<f64> {
        let (whole, decimals) = text.split_at(text.find(self.symbol()).unwrap_or(text.len()));
        let is_group_mark = |c: char| c == self.other().symbol() || GROUP_MARKS.contains(&c);
        if whole.contains(is_group_mark) {
            let digits = whole.trim_start_matches(['+', '-', '\u{2212}']);
            return is_grouped(digits.split(is_group_mark))
                .then(|| self.read(&(whole.replace(is_group_mark, "") + decimals)))?;
        }
        // Fortran writes 1.5D+00.
        let exponent: &[char] = if decimals.is_empty() { &[] } else { &['D', 'd'] };
        let respelt = || {
            let text = text.replace(self.symbol(), ".").replace('\u{2212}', "-");
            text.replace('∞', "inf").replace(exponent, "e").parse().ok()
        };
        let number: f64 = text.parse().ok().or_else(respelt)?;
        let is_inf = number.is_infinite() && !text.contains(|c: char| c.is_ascii_digit());
        (number.is_finite() || is_inf).then_some(number)
    }
}

/// Groups have three digits. In India, all but the last have two.
fn is_grouped<'a>(mut groups: impl DoubleEndedIterator<Item = &'a str>) -> bool {
    let has = |group: &str, digits: &[usize]| {
        digits.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    groups.next().is_some_and(|first| has(first, &[1, 2, 3]) && !first.starts_with('0'))
        && groups.next_back().is_some_and(|last| has(last, &[3]))
        && groups.all(|group| has(group, &[2, 3]))
}

/// What a cell's text says by itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum Number {
    /// It is the same with either mark.
    Plain(f64),
    /// It is a number only with this mark.
    Marked(f64, DecimalMark),
    /// It is `decimal` if `mark` is the decimal mark, and otherwise `grouped`.
    Ambiguous { mark: DecimalMark, decimal: f64, grouped: f64 },
}

impl Number {
    pub fn read(text: &str) -> Option<Self> {
        use DecimalMark::{Comma, Point};
        Some(match (Point.read(text), Comma.read(text)) {
            (Some(one), Some(other)) if one == other => Self::Plain(one),
            (Some(decimal), Some(grouped)) if text.contains('.') => {
                Self::Ambiguous { mark: Point, decimal, grouped }
            }
            (Some(grouped), Some(decimal)) => Self::Ambiguous { mark: Comma, decimal, grouped },
            (Some(number), None) => Self::Marked(number, Point),
            (None, number) => Self::Marked(number?, Comma),
        })
    }

    /// `None` if it is ambiguous.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Plain(number) | Self::Marked(number, _) => Some(number),
            Self::Ambiguous { .. } => None,
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Plain(number) | Self::Marked(number, _) => number.fmt(formatter),
            Self::Ambiguous { decimal, grouped, .. } => write!(formatter, "{decimal} or {grouped}"),
        }
    }
}

/// What some numbers show of how they are written. The arrays are indexed by the mark.
#[derive(Clone, Copy, Default)]
struct Evidence {
    has_marked: [bool; 2],
    has_ambiguous: [bool; 2],
    /// Whole numbers of three digits, and longer ones with no separator.
    has_hundreds: bool,
    has_thousands: bool,
}

impl Evidence {
    fn add(&mut self, number: Number) {
        match number {
            Number::Marked(_, mark) => self.has_marked[mark as usize] = true,
            Number::Ambiguous { mark, .. } => self.has_ambiguous[mark as usize] = true,
            Number::Plain(number) if number.abs() >= 1e3 => self.has_thousands = true,
            Number::Plain(number) => self.has_hundreds |= number.abs() >= 100.0,
        }
    }

    fn mark(self) -> Option<DecimalMark> {
        match self.has_marked {
            [true, false] => Some(DecimalMark::Point),
            [false, true] => Some(DecimalMark::Comma),
            _ => None,
        }
    }
}

/// How a table writes its numbers.
pub(super) struct Notation {
    given: Option<DecimalMark>,
    table: Evidence,
    columns: Vec<Evidence>,
}

impl Notation {
    pub fn new(width: usize, given: Option<DecimalMark>) -> Self {
        Self { given, table: Evidence::default(), columns: vec![Evidence::default(); width] }
    }

    pub fn observe(&mut self, column: usize, number: Number) {
        self.table.add(number);
        self.columns[column].add(number);
    }

    /// The value, and whether it may have been meant as the other one. A mark that nothing explains is
    /// a decimal mark.
    pub fn resolve(&self, column: usize, number: Number, separator: Separator) -> (f64, bool) {
        let (mark, decimal, grouped) = match number {
            Number::Plain(number) | Number::Marked(number, _) => return (number, false),
            Number::Ambiguous { mark, decimal, grouped } => (mark, decimal, grouped),
        };
        let (column, table) = (self.columns[column], self.table);
        if let Some(known) = self.given.or(column.mark()).or(table.mark()) {
            return (if known == mark { decimal } else { grouped }, false);
        }
        let is_mixed = table.has_marked == [true; 2] || table.has_ambiguous == [true; 2];
        // Commas between cells go with decimal points, and semicolons with decimal commas.
        let is_doubtful = match (mark, separator) {
            (DecimalMark::Point, Separator::Comma) => false,
            (DecimalMark::Point, Separator::Tab | Separator::Spaces)
            | (DecimalMark::Comma, Separator::Semicolon) => {
                column.has_hundreds && !column.has_thousands
            }
            _ => true,
        };
        (decimal, is_mixed || is_doubtful)
    }
}
