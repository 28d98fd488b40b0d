//! Tells a table's rows of numbers from its comments, headings and labels.

use velour_core::Fault;
use velour_core::fault::counted;

use super::cells::{Purpose, SPREADSHEET_ERRORS, are_names, is_word, unquoted};
use super::notation::Separator;
use super::numbering::{FirstRow, TableRow, has_heading_and_index, has_row_names};
use super::separator;

pub(super) struct CellGrid<'a> {
    /// Of equal length, and one at least.
    pub rows: Vec<TableRow<'a>>,
    /// The cells before this one are labels.
    pub first_column: usize,
    pub separator: Separator,
    /// All lines before the rows, comments too, with their numbers.
    pub headings: Vec<(usize, &'a str)>,
    /// Those among the rows that may stand for a missing value.
    pub empty_lines: Vec<usize>,
    pub left_out: Vec<String>,
    pub doubt: Option<String>,
}

impl<'a> CellGrid<'a> {
    pub fn new(text: &'a str, purpose: Purpose) -> Result<Self, Fault> {
        let numbered = || (1..).zip(text.lines());
        let lines = numbered().filter(|line| is_data(line.1.trim()));
        let lines: Vec<(usize, &str)> = lines.take(purpose.max_cells() + 1).collect();
        check_size(lines.len(), purpose)?;
        let (mut rows, separator) = split(&lines, purpose)?;

        let has_index = has_heading_and_index(&rows, purpose);
        let first_row = FirstRow::of(&rows, purpose);
        let is_heading =
            |row: &TableRow<'_>| first_row == FirstRow::Heading || row.is_heading(purpose);
        if has_index || (rows.len() > 1 && is_heading(&rows[0])) {
            rows.remove(0);
        }
        let has_labels = has_index
            || has_row_names(&rows)
            || (rows.iter().all(|row| row.cells.len() > 1)
                && are_names(rows.iter().map(|row| row.cells[0]), purpose));
        let (first_column, width) =
            (has_labels.into(), rows.first().map_or(0, |row| row.cells.len()));
        if width <= first_column {
            return Err(Fault::new("it holds no numbers"));
        }
        let (first, last) = (rows[0].line, rows[rows.len() - 1].line);
        if let Some(TableRow { line, cells }) = rows.iter().find(|row| row.cells.len() != width) {
            let values = counted(cells.len(), "value");
            return Err(Fault::new(format!(
                "line {line} has {values}, but line {first} has {width}"
            )));
        }

        let heading = (lines[0].0 != first).then(|| format!("the heading before line {first}"));
        let is_labelled = has_labels && rows.iter().any(|row| !unquoted(row.cells[0]).is_empty());
        let labels = is_labelled.then(|| "the labels in the first column".into());
        let doubt = (first_row == FirstRow::Either && heading.is_none()).then(|| {
            format!("line {first} is read as numbers, but may be the header that pandas writes; if so save with `header=False`, and if not write its 0 as 0.0")
        });
        // In a single column, a line with no value may be a missing one.
        let is_lost = |line: &str| {
            !line.starts_with(['#', '%']) && !is_data(line) && (width == 1 || !line.is_empty())
        };
        let lost = numbered().take(last).skip(first).filter(|line| is_lost(line.1.trim()));
        Ok(Self {
            first_column,
            separator,
            headings: numbered().take(first - 1).collect(),
            empty_lines: lost.map(|line| line.0).collect(),
            // An automation table's header is read, for its names and units.
            left_out: heading
                .filter(|_| purpose != Purpose::Automation)
                .into_iter()
                .chain(labels)
                .collect(),
            doubt,
            rows,
        })
    }

    pub fn width(&self) -> usize {
        self.cells(0).len()
    }

    /// Without its label.
    pub fn cells(&self, row: usize) -> &[&'a str] {
        &self.rows[row].cells[self.first_column..]
    }
}

fn is_data(line: &str) -> bool {
    // A row that starts with a spreadsheet's error is a mistake, and no comment.
    (!line.starts_with(['#', '%'])
        || SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)))
        && !line.starts_with("sep=")
        && line.contains(|c: char| c.is_alphanumeric() || c == '∞')
}

/// Of titles and headings it keeps the last, which may tell how the cells are separated.
fn split<'a>(
    lines: &[(usize, &'a str)],
    purpose: Purpose,
) -> Result<(Vec<TableRow<'a>>, Separator), Fault> {
    let is_wordy = |line: &&(usize, &str)| {
        let mut words = line.1.split([',', ';', '"', ' ', '\t']);
        words.all(|word| word.is_empty() || is_word(word, purpose))
    };
    let lines = &lines[lines.iter().take_while(is_wordy).count().saturating_sub(1)..];
    let (separator, mut rows, mut count) = (separator::find(lines, purpose)?, Vec::new(), 0);
    for &(line, text) in lines {
        let cells = separator::split(text, separator);
        count += cells.len();
        check_size(count, purpose)?;
        rows.push(TableRow { line, cells });
    }
    Ok((rows, separator))
}

fn check_size(cells: usize, purpose: Purpose) -> Result<(), Fault> {
    match purpose.max_cells() {
        limit if cells > limit => {
            Err(Fault::new(format!("this table is too long: the limit is {limit} values")))
        }
        _ => Ok(()),
    }
}
