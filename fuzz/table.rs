//! Any bytes as a CSV file.

#![no_main]

use velour_nodes::table::{self, DecimalMark, Purpose};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let lists = [None, Some(DecimalMark::Point), Some(DecimalMark::Comma)];
    let lists = lists.map(|decimal| Purpose::List { decimal });
    for purpose in lists.into_iter().chain([Purpose::Automation]) {
        if let Ok(table) = table::parse(bytes, purpose) {
            let rows = table.rows;
            assert!(rows.iter().all(|row| !row.is_empty() && row.len() == table.columns.len()));
            assert!(!rows.is_empty() && !rows.concat().iter().any(|number| number.is_nan()));
        }
    }
});
