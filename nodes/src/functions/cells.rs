//! What a cell of a table holds: a number, a word, or a value that cannot be used.

pub const SPREADSHEET_ERRORS: [&str; 7] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
/// What R, pandas and Julia write for a value that is not there.
const MISSING: [&str; 4] = ["NA", "N/A", "<NA>", "missing"];

pub fn number(cell: &str) -> Option<f64> {
    let text = cell.trim().replace(',', ".").replace('\u{2212}', "-");
    // Fortran writes 1.5D+00.
    let fortran = || text.contains('.').then(|| text.replace(['D', 'd'], "e").parse().ok())?;
    text.parse().ok().or_else(fortran).filter(|number: &f64| number.is_finite())
}

/// As MATLAB, NumPy, R and Julia write them.
pub fn is_complex(cell: &str) -> bool {
    let inner = cell.trim().trim_start_matches('(').trim_end_matches(')');
    let parts = ["i", "j", "im"].into_iter().find_map(|unit| inner.strip_suffix(unit));
    parts.is_some_and(|parts| {
        parts.contains(|c: char| c.is_ascii_digit())
            && parts.chars().all(|c| c.is_ascii_digit() || ".,eE+-* ".contains(c))
    })
}

/// Whether it is no attempt at a value.
pub fn is_word(cell: &str) -> bool {
    let cell = cell.trim();
    let is_unusable = cell.parse::<f64>().is_ok()
        || is_complex(cell)
        || MISSING.contains(&cell)
        || SPREADSHEET_ERRORS.contains(&cell);
    !(cell.is_empty() || is_unusable || number(cell).is_some())
}

/// Whether a row or a column names the others, or is blank.
pub fn are_names<'a>(mut cells: impl Iterator<Item = &'a String> + Clone) -> bool {
    cells.clone().all(|cell| number(cell).is_none())
        && (cells.clone().all(String::is_empty) || cells.any(|cell| is_word(cell)))
}
