//! Envelopes as `--automate` gives them: written out, or in a table.

use std::path::Path;
use std::sync::Arc;

use velour_core::Fault;
use velour_core::call::{Envelope, Value};
use velour_core::data::Quantity;
use velour_core::fault::counted;
use velour_core::host_option::HostOption;
use velour_files::disk::read_bytes;
use velour_files::portable_paths::with_slashes;
use velour_files::{Failure, Result};
use velour_nodes::table::{self, Purpose};
use velour_patchlang::{Automated, BEAT, CompiledParam, ParamId, Setting, check_beat};

use super::columns;
use crate::instance::{LivePatch, value_of_numbers};

/// Less than a sample at any rate.
const JUMP_S: f64 = 1e-6;

/// The envelopes for `live`.
pub fn read(live: &mut LivePatch, wanted: &[Setting]) -> Result<Vec<Automated>> {
    for (index, Setting { name, .. }) in wanted.iter().enumerate() {
        if wanted[..index].iter().any(|other| other.name == *name) {
            let fault = Fault::new(format!("`{name}` is automated twice"))
                .hint("give it one envelope with all the points");
            return Err(Failure::Usage(fault));
        }
    }
    let (tables, written): (Vec<Setting>, Vec<Setting>) =
        wanted.iter().cloned().partition(|setting| setting.value.text().is_some_and(is_file));
    let mut all = if written.is_empty() { Vec::new() } else { live.evaluate_envelopes(written)? };
    for table in tables {
        all.push(from_table(
            live,
            &table.name,
            &with_slashes(Path::new(&table.value.to_string())),
        )?);
    }
    Ok(all)
}

fn is_file(text: &str) -> bool {
    let is_word = |extension: &std::ffi::OsStr| {
        extension.as_encoded_bytes().iter().all(u8::is_ascii_alphabetic)
    };
    Path::new(text).exists()
        || (!text.contains('{') && Path::new(text).extension().is_some_and(is_word))
}

/// Seconds and then values, and how a message tells where they are.
struct EnvelopeRows {
    rows: Vec<Vec<f64>>,
    origin: String,
    /// What a row is called there, and the number of each.
    noun: &'static str,
    numbers: Vec<usize>,
}

fn from_table(live: &LivePatch, name: &str, path: &Path) -> Result<Automated> {
    let (param, origin) = (param_id(live, name)?, path.display().to_string());
    let mut table = table::parse(read_bytes(path)?.bytes(), Purpose::Automation)
        .map_err(|fault| located(&origin, fault))?;
    columns::select(&mut table, name, width(param));
    check_width(&table.rows, &origin, name, width(param))?;
    columns::convert(&mut table, param, live.patch().rate_hz)
        .map_err(|fault| located(&origin, fault))?;
    if !table.left_out.is_empty() {
        let left_out = table.left_out.join(" and ");
        live.notices().note(format!(
            "of {origin}, {} leaves out {left_out}",
            live.notices().spell(HostOption::Automate)
        ));
    }
    table.doubts.iter().for_each(|doubt| live.notices().warn(format!("{origin}: {doubt}")));
    EnvelopeRows { rows: table.rows, origin, noun: "line", numbers: table.lines }
        .envelope(live, name)
}

/// Each row has a time in seconds, and then one value or one for each element of a list.
pub fn from_rows(live: &LivePatch, name: &str, rows: Vec<Vec<f64>>) -> Result<Automated> {
    let origin = format!("the envelope of `{name}`");
    check_width(&rows, &origin, name, width(param_id(live, name)?))?;
    EnvelopeRows { numbers: (0..rows.len()).collect(), rows, origin, noun: "point" }
        .envelope(live, name)
}

/// `None` for the beat.
fn param_id<'a>(live: &'a LivePatch, name: &str) -> Result<Option<&'a CompiledParam>, Fault> {
    live.patch()
        .param(name)
        .map(Some)
        .or_else(|fault| if name == BEAT { Ok(None) } else { Err(fault) })
}

fn located(place: &str, mut fault: Fault) -> Fault {
    fault.message = format!("{place}: {}", fault.message);
    fault
}

/// How many values a row has for it.
fn width(param: Option<&CompiledParam>) -> usize {
    match param.map(|param| &param.value) {
        Some(Value::List(list)) => list.len(),
        _ => 1,
    }
}

fn check_width(rows: &[Vec<f64>], origin: &str, name: &str, width: usize) -> Result<(), Fault> {
    let mut widths = rows.iter().map(Vec::len).chain(rows.is_empty().then_some(0));
    widths.find(|columns| ![2, 1 + width].contains(columns)).map_or(Ok(()), |columns| {
        let (has, values) = (counted(columns, "column"), counted(width, "column"));
        Err(Fault::new(format!(
            "{origin} has {has}, but `{name}` needs one of seconds and {values} of values"
        )))
    })
}

impl EnvelopeRows {
    fn envelope(&self, live: &LivePatch, name: &str) -> Result<Automated> {
        let Self { rows, origin, noun, numbers } = self;
        let (param, rate_hz) = (param_id(live, name)?, live.patch().rate_hz);
        let at_row =
            |row: usize, fault| located(&format!("{origin}: {noun} {}", numbers[row]), fault);
        let (mut points, mut clamped, mut jumps) = (Vec::new(), Vec::new(), Vec::new());
        for (index, row) in rows.iter().enumerate() {
            let value = match param {
                Some(param) => value_of_numbers(param, &row[1..], rate_hz),
                None => Ok(Value::Quantity(Quantity::seconds(row[1])))
                    .and_then(|beat| check_beat(&beat).map(|()| (beat, false))),
            };
            let (value, is_clamped) = value.map_err(|fault| at_row(index, fault))?;
            clamped.extend(is_clamped.then_some(numbers[index]));
            // Editors of automation write a jump as two rows with one time.
            let is_jump = index > 0 && rows[index - 1][0] == row[0];
            jumps.extend(is_jump.then_some(numbers[index]));
            points.push((Quantity::seconds(row[0] + if is_jump { JUMP_S } else { 0.0 }), value));
        }
        let envelope =
            Envelope::new(points, rate_hz.into()).map_err(|(row, fault)| at_row(row, fault))?;
        if let Some(first) = clamped.first() {
            let rows = counted(clamped.len(), "row");
            live.notices().warn(format!("{origin} has {rows} that `{name}` cannot be, from {noun} {first} on; each is clamped to the nearest that it can"));
        }
        if let Some(first) = jumps.first() {
            live.notices().note(format!(
                "{origin} repeats a time in {noun} {first}, which is taken for a jump"
            ));
        }
        Ok(Automated {
            param_id: param.map_or(ParamId::Beat, |_| ParamId::Param(name.into())),
            envelope: Arc::new(envelope),
        })
    }
}
