//! Any bytes as a CSV file.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for has_decimal_commas in [None, Some(false), Some(true)] {
        if let Ok(table) = velour_nodes::parse_table(bytes, has_decimal_commas) {
            let rows = table.rows;
            assert!(rows.iter().all(|row| !row.is_empty() && row.len() == rows[0].len()));
            assert!(!rows.is_empty() && rows.concat().iter().all(|number| number.is_finite()));
        }
    }
});
