//! Impulse responses in files that are no audio files: SOFA, NumPy and MATLAB.

use std::path::Path;

use velour_core::data::{Response, snap};
use velour_core::{Fault, limits};

use super::rooms::sofa;
use crate::arrays::{Array, ArrayFormat, Request, hdf5};
use crate::responses::to_f32;

/// Which of a file's responses is wanted. A fault about one of these points at its name.
#[derive(Clone, Copy, Default)]
pub struct StoredChoice<'a> {
    pub variable: Option<&'a str>,
    pub measurement: Option<usize>,
    pub emitter: Option<usize>,
    /// An array's sample rate, whatever its file says.
    pub rate_hz: Option<f64>,
    /// The same, if its file says nothing.
    pub usual_rate_hz: Option<f64>,
}

impl StoredChoice<'_> {
    /// Refuses the options of other formats than `format`, which takes those in `own`.
    pub(super) fn check(&self, format: &str, own: &[&str]) -> Result<(), Fault> {
        let options = [
            ("variable", self.variable.is_some()),
            ("rate", self.rate_hz.is_some()),
            ("measurement", self.measurement.is_some()),
            ("emitter", self.emitter.is_some()),
        ];
        match options.into_iter().find(|(name, is_given)| *is_given && !own.contains(name)) {
            Some((name, _)) => Err(Fault::new(format!("{format} takes no `{name}`")).at(name)),
            None => Ok(()),
        }
    }
}

pub fn has_stored_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["sofa", "npy", "npz", "mat"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The response with remarks on what was guessed, or `None` if the file is in none of the formats.
pub fn stored_response(
    bytes: &[u8],
    choice: StoredChoice<'_>,
) -> Option<Result<(Response, Vec<String>), Fault>> {
    if bytes.starts_with(hdf5::SIGNATURE) {
        let checked = choice.check("a SOFA file", &["measurement", "emitter"]);
        let indices = [choice.measurement, choice.emitter];
        return Some(checked.and_then(|()| sofa::measurement(bytes, indices)));
    }
    ArrayFormat::of(bytes).map(|format| {
        choice.check("an array", &["variable", "rate"])?;
        let request = Request { variable: choice.variable, max_numbers: limits::SAMPLES };
        of_array(&format.read(bytes, request)?, choice)
    })
}

fn of_array(array: &Array, choice: StoredChoice<'_>) -> Result<(Response, Vec<String>), Fault> {
    let Array { shape, numbers, .. } = array;
    let channels = match shape.iter().filter(|&&length| length > 1).collect::<Vec<_>>()[..] {
        [] | [_] => vec![to_f32(numbers)],
        // Time runs along the longer axis.
        [&rows, &columns] if rows < columns => {
            Response::check_size(rows, columns as f64)?;
            numbers.chunks(columns).map(to_f32).collect()
        }
        [&rows, &columns] => {
            Response::check_size(columns, rows as f64)?;
            let channel = |first| numbers[first..].iter().step_by(columns).map(|&x| x as f32);
            (0..columns).map(|first| channel(first).collect()).collect()
        }
        _ => {
            let message = format!("its shape is {shape:?}, and a response has one or two axes");
            return Err(Fault::new(message));
        }
    };
    let stated = choice.rate_hz.or(array.rate_hz);
    let hertz = stated.or(choice.usual_rate_hz).map(snap);
    let hertz = hertz.ok_or_else(|| Fault::new("it gives no sample rate").at("rate"))?;
    if hertz.fract() != 0.0 || !limits::RATE_HZ.contains(&(hertz as u32)) {
        let (low, high) = limits::RATE_HZ.into_inner();
        let message =
            format!("its rate must be a whole number of Hz from {low} to {high}, not {hertz}");
        return Err(Fault::new(message).at("rate"));
    }
    let remark = stated.is_none().then(|| {
        format!(
            "it gives no sample rate, so it is taken at the patch's {hertz} Hz; `rate:` sets one"
        )
    });
    Ok((Response::new(hertz as u32, channels)?, Vec::from_iter(remark)))
}
