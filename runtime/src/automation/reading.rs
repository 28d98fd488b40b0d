//! Envelopes as `--automate` gives them: written out, or in a table.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Envelope, Value};
use velour_core::data::Quantity;
use velour_core::fault::counted;
use velour_patchlang::{Automated, BEAT, Mover, Setting, check_beat};

use crate::error::{Failure, Result};
use crate::files::{read_bytes, with_slashes};
use crate::instance::{LivePatch, value_of_numbers};

/// Less than a sample at any rate.
const JUMP_S: f64 = 1e-6;

/// The envelopes for `live`, and the files that they are in.
pub fn read(live: &mut LivePatch, wanted: &[Setting]) -> Result<(Vec<Automated>, Vec<PathBuf>)> {
    for (index, Setting { name, .. }) in wanted.iter().enumerate() {
        if wanted[..index].iter().any(|other| other.name == *name) {
            let fault = Fault::new(format!("`{name}` is automated twice"))
                .hint("give it one envelope with all the points");
            return Err(Failure::Usage(fault));
        }
    }
    let (tables, written): (Vec<Setting>, Vec<Setting>) =
        wanted.iter().cloned().partition(|setting| is_file(&setting.value));
    let mut all = if written.is_empty() { Vec::new() } else { live.evaluate_envelopes(written)? };
    let paths: Vec<PathBuf> =
        tables.iter().map(|table| with_slashes(Path::new(&table.value))).collect();
    for (table, path) in tables.iter().zip(&paths) {
        all.push(from_table(live, &table.name, path)?);
    }
    Ok((all, paths))
}

fn is_file(text: &str) -> bool {
    let is_word = |extension: &std::ffi::OsStr| {
        extension.as_encoded_bytes().iter().all(u8::is_ascii_alphabetic)
    };
    Path::new(text).exists()
        || (!text.contains('{') && Path::new(text).extension().is_some_and(is_word))
}

fn from_table(live: &LivePatch, name: &str, path: &Path) -> Result<Automated> {
    let (patch, notices, file) = (live.patch(), live.notices(), path.display());
    let param = patch
        .param(name)
        .map(Some)
        .or_else(|fault| if name == BEAT { Ok(None) } else { Err(fault) })?;
    let located = |place: String, mut fault: Fault| {
        fault.message = format!("{place}: {}", fault.message);
        fault
    };
    let table = velour_nodes::parse_table(read_bytes(path)?.bytes(), Some(false))
        .map_err(|fault| located(file.to_string(), fault))?;
    let width = match param.map(|param| &param.value) {
        Some(Value::List(list)) => list.len(),
        _ => 1,
    };
    if ![2, 1 + width].contains(&table.rows[0].len()) {
        let (has, values) = (counted(table.rows[0].len(), "column"), counted(width, "column"));
        return Err(Fault::new(format!(
            "{file} has {has}, but `{name}` needs one of seconds and {values} of values"
        ))
        .into());
    }
    if !table.left_out.is_empty() {
        notices
            .note(format!("of {file}, `--automate` leaves out {}", table.left_out.join(" and ")));
    }
    let at_line = |row: usize, fault| located(format!("{file}: line {}", table.lines[row]), fault);
    let (mut points, mut clamped, mut jumps) = (Vec::new(), Vec::new(), Vec::new());
    for (index, row) in table.rows.iter().enumerate() {
        let value = match param {
            Some(param) => value_of_numbers(param, &row[1..], patch.rate_hz),
            None => Ok(Value::Quantity(Quantity::seconds(row[1])))
                .and_then(|beat| check_beat(&beat).map(|()| (beat, false))),
        };
        let (value, is_clamped) = value.map_err(|fault| at_line(index, fault))?;
        clamped.extend(is_clamped.then_some(table.lines[index]));
        // Editors of automation write a jump as two rows with one time.
        let is_jump = index > 0 && table.rows[index - 1][0] == row[0];
        jumps.extend(is_jump.then_some(table.lines[index]));
        points.push((Quantity::seconds(row[0] + if is_jump { JUMP_S } else { 0.0 }), value));
    }
    let envelope =
        Envelope::new(points, patch.rate_hz.into()).map_err(|(row, fault)| at_line(row, fault))?;
    if let Some(line) = clamped.first() {
        let rows = counted(clamped.len(), "row");
        notices.warn(format!("{file} has {rows} that `{name}` cannot be, from line {line} on; each is clamped to the nearest that it can"));
    }
    if let Some(line) = jumps.first() {
        notices.note(format!("{file} repeats a time in line {line}, which is taken for a jump"));
    }
    Ok(Automated {
        mover: param.map_or(Mover::Beat, |_| Mover::Param(name.into())),
        envelope: Arc::new(envelope),
    })
}
