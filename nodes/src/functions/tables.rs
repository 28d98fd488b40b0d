//! Numbers from the text files that MATLAB, NumPy and spreadsheets save.

use velour_core::call::{Body, Definition, Kind, List, Parameter, Value};
use velour_core::data::Text;
use velour_core::fault::counted;
use velour_core::{Fault, limits, text};

use super::cells::{SPREADSHEET_ERRORS, are_names, is_complex, is_word, number};

pub static LOAD_CSV: Definition = Definition {
    name: "load_csv",
    help: "The numbers in a text file: a list for one row or one column, and otherwise a list of rows. \
           Commas, semicolons, tabs or spaces separate them; with the last three a comma is a \
           decimal mark. A header, a first column of labels and lines that start with `#` or `%` are \
           left out.",
    example: "wet = dry -> delay([7ms, 19ms]) -> mix(load_csv(\"matrix.csv\"))",
    parameters: &[
        Parameter::new("path", Kind::Text, "the file"),
        Parameter::new(
            "decimal",
            Kind::Choice(&[".", ","]),
            "the decimal mark, for a file where `0,5` could be one number or two",
        )
        .optional(),
    ],
    body: Body::Function(|arguments, environment| {
        let (path, mark) = (arguments.one::<Text>("path")?, arguments.optional::<Text>("decimal")?);
        let file = environment.read_file(&path.to_path()).map_err(|fault| fault.at("path"))?;
        environment.spend(50.0 * file.bytes().len() as f64)?;
        let located = |fault: Fault| Fault::new(format!("{}: {fault}", path.as_str())).at("path");
        let table = parse(file.bytes(), mark.map(|mark| mark.as_str() == ",")).map_err(located)?;
        if !table.left_out.is_empty() {
            environment.note(format!(
                "of {}, `load_csv` leaves out {}",
                path.as_str(),
                table.left_out.join(" and ")
            ));
        }
        match &table.rows[..] {
            rows if rows.len() == 1 || rows[0].len() == 1 => {
                Value::list(rows.concat().into_iter().map(Value::number))
            }
            rows => Value::matrix(rows),
        }
    }),
};

const LARGEST_FILE: usize = 32 << 20;

pub struct Table {
    /// Of equal length, and one at least.
    pub rows: Vec<Vec<f64>>,
    /// The line of each row, counted from 1.
    pub lines: Vec<usize>,
    /// The words that are no part of it.
    pub left_out: Vec<String>,
}

pub fn parse(bytes: &[u8], has_decimal_commas: Option<bool>) -> Result<Table, Fault> {
    if bytes.len() > LARGEST_FILE {
        return Err(Fault::new(format!("a table has {} MiB at most", LARGEST_FILE >> 20)));
    }
    let text = text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let is_data = |line: &str| {
        // A row that starts with a spreadsheet's error is a mistake, and no comment.
        (!line.starts_with(['#', '%'])
            || SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)))
            && !line.starts_with("sep=")
            && line.contains(char::is_alphanumeric)
    };
    let lines: Vec<(usize, &str)> = (1..)
        .zip(text.lines())
        .filter(|(_, line)| is_data(line.trim()))
        .take(limits::LIST_VALUES + 1)
        .collect();
    List::check_size(lines.len() as f64)?;
    let first_line = lines.first().map(|line| line.0);
    // Of titles and headers, the last may tell how the cells are separated.
    let is_wordy = |line: &str| {
        line.split([',', ';', '"', ' ', '\t']).all(|word| word.is_empty() || is_word(word))
    };
    let lines =
        &lines[lines.iter().take_while(|line| is_wordy(line.1)).count().saturating_sub(1)..];
    let separator = separator(lines, has_decimal_commas)?;
    let (mut rows, mut count): (Vec<(usize, Vec<String>)>, _) = (Vec::new(), 0);
    for &(number, line) in lines {
        rows.push((number, cells(line, separator)));
        count += rows[rows.len() - 1].1.len();
        List::check_size(count as f64)?;
    }

    // pandas writes an empty corner, and numbers its rows and columns.
    let is_numbering =
        |cells: &[String]| (0..).zip(cells).all(|(n, cell): (usize, _)| *cell == n.to_string());
    let is_header = |cells: &[String]| are_names(cells.iter());
    let has_index = matches!(&rows[..], [(_, first), _, ..]
        if first.split_first().is_some_and(|(corner, rest)| corner.is_empty() && (is_numbering(rest) || is_header(rest))));
    let has_header = has_index || (rows.len() > 1 && is_header(&rows[0].1));
    let rows = &rows[usize::from(has_header)..];
    let has_labels = has_index
        || (rows.iter().all(|row| row.1.len() > 1) && are_names(rows.iter().map(|row| &row.1[0])));
    let width = rows.first().map_or(0, |(_, cells)| cells.len());
    if width <= usize::from(has_labels) {
        return Err(Fault::new("it holds no numbers"));
    }
    let row = |(line, cells): &(usize, Vec<String>)| {
        if cells.len() != width {
            return Err(Fault::new(format!(
                "line {line} has {} values, but line {} has {width}",
                cells.len(),
                rows[0].0
            )));
        }
        let read = |(column, cell): (usize, &String)| {
            let shown: String = cell.chars().take(40).collect();
            number(cell).ok_or_else(|| {
                let wanted = if is_complex(cell) { "real" } else { "finite" };
                Fault::new(format!(
                    "line {line}, column {}: `{shown}` is not a {wanted} number",
                    column + 1
                ))
            })
        };
        cells.iter().enumerate().skip(has_labels.into()).map(read).collect()
    };
    let heading =
        (first_line != Some(rows[0].0)).then(|| format!("the heading before line {}", rows[0].0));
    let is_labelled =
        has_labels && rows.iter().any(|row| row.1.first().is_some_and(|cell| !cell.is_empty()));
    let labels = is_labelled.then(|| "the labels in the first column".into());
    // In a single column, a line with no value may be a missing one.
    let is_lost = |(_, line): &(usize, &str)| {
        let line = line.trim();
        !line.starts_with(['#', '%'])
            && !line.contains(char::is_alphanumeric)
            && (width == 1 || !line.is_empty())
    };
    let among_rows = (1..).zip(text.lines()).take(rows[rows.len() - 1].0).skip(rows[0].0);
    let lost: Vec<usize> = among_rows.filter(is_lost).map(|line| line.0).collect();
    let empty = lost
        .first()
        .map(|first| format!("{} with no value, from line {first} on", counted(lost.len(), "row")));
    Ok(Table {
        rows: rows.iter().map(row).collect::<Result<_, _>>()?,
        lines: rows.iter().map(|row| row.0).collect(),
        left_out: heading.into_iter().chain(labels).chain(empty).collect(),
    })
}

/// `None` stands for runs of white space.
fn separator(
    lines: &[(usize, &str)],
    has_decimal_commas: Option<bool>,
) -> Result<Option<u8>, Fault> {
    let body = &lines[usize::from(lines.len() > 1)..];
    let unquoted = |line: &str| line.split('"').step_by(2).collect::<String>();
    let all_have = |mark: char| body.iter().all(|(_, line)| unquoted(line.trim()).contains(mark));
    if let Some(mark) = [';', '\t'].into_iter().find(|&mark| all_have(mark)) {
        return Ok(Some(mark as u8));
    }
    // `1,5 2,5` has a space between digits, and `1, 5` has not.
    let is_spaced = |line: &str| {
        line.split(',')
            .any(|cell| cell.split_whitespace().filter(|word| number(word).is_some()).count() > 1)
    };
    let commas = body.iter().map(|(_, line)| unquoted(line).matches(',').count());
    if has_decimal_commas == Some(true)
        || commas.clone().all(|count| count == 0)
        || body.iter().any(|(_, line)| is_spaced(line))
    {
        return Ok(None);
    }
    let could_be_one = |line: &str| !line.contains(['.', '"', ' ']) && number(line).is_some();
    if has_decimal_commas.is_some() || !body.iter().all(|(_, line)| could_be_one(line.trim())) {
        return Ok(Some(b','));
    }
    let header_cells = number(lines[0].1).is_none().then(|| cells(lines[0].1, Some(b',')).len());
    match (header_cells, commas.min() == Some(0), lines.len()) {
        (Some(1), ..) | (None, true, _) => Ok(None),
        // Two lines of two whole numbers make a matrix.
        (Some(_), ..) | (None, _, 2) => Ok(Some(b',')),
        _ => Err(Fault::new(format!(
            "`{}` could be one number or two; add `decimal: \",\"` or `decimal: \".\"`",
            body[0].1.trim()
        ))),
    }
}

fn cells(line: &str, separator: Option<u8>) -> Vec<String> {
    let Some(separator) = separator else {
        return line.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect();
    };
    let cleaned = |cell: &str| cell.trim().trim_matches('"').to_owned();
    // Setting up a reader takes far longer than splitting a line, and only quotes need one.
    let mut cells: Vec<String> = if line.contains('"') {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).delimiter(separator).buffer_capacity(256);
        let record = builder.from_reader(line.as_bytes()).records().next().and_then(Result::ok);
        record.iter().flatten().map(cleaned).collect()
    } else {
        line.split(char::from(separator)).map(cleaned).collect()
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
