//! Finds what separates a table's cells, and splits its lines there.

use velour_core::Fault;

use super::cells::{Purpose, clock_seconds, is_number, is_word, unquoted};
use super::notation::{DecimalMark, Separator};

/// The first of `lines` may be a heading.
pub(super) fn find(lines: &[(usize, &str)], purpose: Purpose) -> Result<Separator, Fault> {
    let body = || lines[usize::from(lines.len() > 1)..].iter().map(|line| line.1.trim());
    let outside_quotes = |line| str::split(line, '"').step_by(2);
    let has = |line, mark: char| outside_quotes(line).any(|part| part.contains(mark));
    for (mark, separator) in [(';', Separator::Semicolon), ('\t', Separator::Tab)] {
        if body().all(|line| has(line, mark)) {
            return Ok(separator);
        }
    }
    // `1,5 2,5` has a space between digits, and `1, 5` has not.
    let is_spaced = |cell: &str| {
        cell.contains(char::is_whitespace)
            && cell.split_whitespace().filter(|word| !is_word(word, purpose)).count() > 1
            && clock_seconds(cell).is_none()
    };
    if purpose.decimal() == Some(DecimalMark::Comma) && !body().any(|line| line.contains("\","))
        || !body().any(|line| has(line, ','))
        || body().flat_map(outside_quotes).flat_map(|part| part.split(',')).any(is_spaced)
    {
        return Ok(Separator::Spaces);
    }
    if purpose == Purpose::Automation
        || body().any(|line| line.contains(['"', ' ']) || !is_number(line))
    {
        return Ok(Separator::Comma);
    }
    // Each line could be one number.
    let heading_cells = (!is_number(lines[0].1)).then(|| split(lines[0].1, Separator::Comma).len());
    let is_ragged = body().any(|line| !line.contains(','));
    let has_points = purpose.decimal().is_some() || body().any(|line| line.contains('.'));
    let is_grouped =
        |line: &str| !line.contains(',') || line.split(',').skip(1).all(starts_with_group);
    match (heading_cells, lines.len()) {
        (Some(1), _) if !has_points || body().all(is_grouped) => Ok(Separator::Spaces),
        (None, _) if is_ragged && (!has_points || body().all(is_grouped)) => Ok(Separator::Spaces),
        // Two lines of two whole numbers make a matrix.
        (Some(_), _) | (None, 2) => Ok(Separator::Comma),
        _ if has_points => Ok(Separator::Comma),
        _ => Err(Fault::new(format!(
            "`{}` could be one number or two; {}",
            body().next().unwrap_or_default(),
            purpose.how_to_set_the_mark()
        ))),
    }
}

fn starts_with_group(text: &str) -> bool {
    text.bytes().take_while(u8::is_ascii_digit).count() == 3
}

/// The cells keep their quotes, which tell R's row names from numbers. Empty ones at the end are left out.
pub(super) fn split(line: &str, separator: Separator) -> Vec<&str> {
    // A lone quote stands for inches.
    let (has_pairs, mut is_quoted) = (line.matches('"').count().is_multiple_of(2), false);
    let ends_cell = |c: char| {
        is_quoted ^= has_pairs && c == '"';
        !is_quoted
            && match separator {
                Separator::Comma => c == ',',
                Separator::Semicolon => c == ';',
                Separator::Tab => c == '\t',
                Separator::Spaces => c.is_ascii_whitespace(),
            }
    };
    let mut cells = Vec::new();
    for cell in line.split(ends_cell).map(str::trim) {
        match separator {
            // A no-break space separates cells, unless it separates thousands.
            Separator::Spaces
                if !cell.starts_with('"') && (cell.is_ascii() || !is_number(cell)) =>
            {
                cells.extend(cell.split_whitespace())
            }
            _ => cells.push(cell),
        }
    }
    let last = cells.iter().rposition(|cell| !unquoted(cell).is_empty());
    cells.truncate(last.map_or(0, |last| last + 1));
    cells
}
