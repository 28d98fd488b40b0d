//! Numbers from the text files that MATLAB, NumPy, pandas, R and spreadsheets save.

mod cells;
mod grid;
mod headings;
mod notation;
mod numbering;
mod separator;
mod units;

use velour_core::fault::counted;
use velour_core::{Fault, text};

pub use self::cells::Purpose;
use self::cells::{Cell, unquoted};
use self::grid::CellGrid;
pub use self::headings::TableColumn;
pub use self::notation::DecimalMark;
use self::notation::Notation;
pub use self::units::Unit;

pub struct Table {
    /// Of equal length, and one at least.
    pub rows: Vec<Vec<f64>>,
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
    /// Only a table of automation has names and units.
    pub columns: Vec<TableColumn>,
    /// The words that are no part of it.
    pub left_out: Vec<String>,
    /// What its author may have meant in another way than it is read.
    pub doubts: Vec<String>,
}

pub fn parse(bytes: &[u8], purpose: Purpose) -> Result<Table, Fault> {
    let max_bytes = purpose.max_bytes();
    if bytes.len() > max_bytes {
        return Err(Fault::new(format!("a table has {} MiB at most", max_bytes >> 20)));
    }
    let text = text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let grid = CellGrid::new(&text, purpose)?;
    let (mut columns, mut doubts) = (vec![TableColumn::default(); grid.width()], Vec::new());
    if purpose == Purpose::Automation {
        doubts.extend(headings::describe(&mut columns, &grid));
    }

    let mut rows = vec![vec![0.0; grid.width()]; grid.rows.len()];
    let (mut notation, mut ambiguous) =
        (Notation::new(grid.width(), purpose.decimal()), Vec::new());
    let place = |row: usize, column: usize| {
        let (line, shown) = (grid.rows[row].line, unquoted(grid.cells(row)[column]));
        let (column, shown) = (grid.first_column + column + 1, shown.chars().take(40));
        format!("line {line}, column {column}: `{}`", shown.collect::<String>())
    };
    for (row, numbers) in rows.iter_mut().enumerate() {
        for (column, text) in grid.cells(row).iter().enumerate() {
            let refusal = |problem: &str| Fault::new(format!("{} {problem}", place(row, column)));
            let cell = Cell::read(text, purpose).map_err(refusal)?;
            let factor = columns[column].factor_for(cell.unit).map_err(refusal)?;
            notation.observe(column, cell.number);
            match cell.number.value() {
                Some(number) => numbers[column] = factor * number,
                None => ambiguous.push((row, column, cell.number, factor)),
            }
        }
    }
    let mut doubt = None;
    for (row, column, number, factor) in ambiguous {
        let (value, is_doubtful) = notation.resolve(column, number, grid.separator);
        rows[row][column] = factor * value;
        if is_doubtful && doubt.is_none() {
            let (place, remedy) = (place(row, column), purpose.how_to_set_the_mark());
            doubt = Some(format!("{place} could be {number}, and is read as {value}; {remedy}"));
        }
    }
    let empty = grid.empty_lines.first().map(|first| {
        format!("{} with no value, from line {first} on", counted(grid.empty_lines.len(), "row"))
    });
    Ok(Table {
        rows,
        lines: grid.rows.iter().map(|row| row.line).collect(),
        columns,
        left_out: grid.left_out.into_iter().chain(empty).collect(),
        doubts: doubts.into_iter().chain(grid.doubt).chain(doubt).collect(),
    })
}
