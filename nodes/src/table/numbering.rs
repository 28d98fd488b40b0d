//! The numbers that pandas and R give to rows and columns, which are no data.

use super::cells::{Purpose, are_names, is_number, unquoted};
use super::notation::Number;

pub(super) struct TableRow<'a> {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<&'a str>,
}

impl TableRow<'_> {
    pub fn is_heading(&self, purpose: Purpose) -> bool {
        are_names(self.cells.iter().copied(), purpose)
    }
}

fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a str>) -> bool {
    cells.zip(first..).all(|(cell, number)| unquoted(cell) == number.to_string())
}

fn first_cells<'a>(rows: &[TableRow<'a>]) -> impl Iterator<Item = &'a str> {
    rows.iter().map(|row| row.cells.first().copied().unwrap_or_default())
}

fn is_quoted(cell: &str) -> bool {
    cell.starts_with('"')
}

/// Whether the first row is a heading, and the first column an index or row names.
pub(super) fn has_heading_and_index(rows: &[TableRow<'_>], purpose: Purpose) -> bool {
    let [heading, body @ ..] = rows else { return false };
    let (Some((&corner, names)), Some(row)) = (heading.cells.split_first(), body.first()) else {
        return false;
    };
    // pandas leaves the corner empty, and calls it `Unnamed: 0` once it has read the file back.
    if ["", "Unnamed: 0"].contains(&unquoted(corner)) {
        let names = names.iter().copied();
        return counts_from(0, names.clone()) || are_names(names, purpose);
    }
    // R's `write.table` leaves the corner out. A title of one word would look the same.
    let is_short = heading.cells.len() + 1 == row.cells.len();
    let has_names =
        heading.is_heading(purpose) && (!names.is_empty() || ["x", "V1"].contains(&corner));
    is_short
        && ((heading.cells.iter().all(|cell| is_quoted(cell)) && first_cells(body).all(is_quoted))
            || (has_names && counts_from(1, first_cells(body))))
}

/// Whether the first column has R's row names, in a table with no heading for them.
pub(super) fn has_row_names(rows: &[TableRow<'_>]) -> bool {
    first_cells(rows).all(is_quoted)
        && counts_from(1, first_cells(rows))
        && rows.iter().all(|row| row.cells.iter().any(|cell| !is_quoted(cell)))
}

/// What a first row of `0,1,2` is, which pandas writes for columns that have no names.
#[derive(PartialEq, Eq)]
pub(super) enum FirstRow {
    Data,
    Heading,
    Either,
}

impl FirstRow {
    pub fn of(rows: &[TableRow<'_>], purpose: Purpose) -> Self {
        let [first, body @ ..] = rows else { return Self::Data };
        let (width, is_even) =
            (first.cells.len(), |row: &TableRow<'_>| row.cells.len() == first.cells.len());
        if body.is_empty()
            || !body.iter().all(is_even)
            || !counts_from(0, first.cells.iter().copied())
        {
            return Self::Data;
        }
        // pandas writes every number of a column of floats with decimals, also a whole one.
        let has_decimals = |cell: &str| cell.contains(['.', ',', 'e']) && is_number(cell);
        let is_floats = |&column: &usize| body.iter().all(|row| has_decimals(row.cells[column]));
        let floats = (0..width).filter(is_floats).count();
        let starts_again =
            || Number::read(unquoted(body[0].cells[0])).and_then(Number::value) == Some(0.0);
        let is_square = rows.len() == width;
        match purpose {
            Purpose::Automation if starts_again() => Self::Heading,
            Purpose::Automation if floats == width => Self::Either,
            Purpose::Automation => Self::Data,
            _ if width > 2 && floats == width && !is_square => Self::Heading,
            _ if width > 2 || (!is_square && (floats > 0 || width == 2)) => Self::Either,
            _ => Self::Data,
        }
    }
}
