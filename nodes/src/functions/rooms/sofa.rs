//! Reads head-related responses from a SOFA file.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use sofar::reader::OpenOptions;
use velour_acoustics::resample::Conversion;
use velour_acoustics::rooms::spatial::Head;
use velour_core::data::FileBytes;
use velour_core::{Fault, limits};

const CONVENTION: &str = "SimpleFreeFieldHRIR";
const LONGEST_DELAY: f32 = 65_536.0;

/// A file's fingerprint, and a rate.
type HeadKey = (u64, u32);

thread_local! {
    static IS_READING: Cell<bool> = const { Cell::new(false) };
    /// Not shared between threads, so that no patch waits for another's file.
    static LATEST: RefCell<Option<(HeadKey, Arc<Head>)>> = const { RefCell::new(None) };
}

/// Whether a panic on this thread is going to be caught, and reported as a damaged file.
pub fn is_reading_sofa() -> bool {
    IS_READING.get()
}

/// The head in `file`, at `rate_hz`. The latest is kept, since walls move more often than heads change.
pub fn head(file: &FileBytes, rate_hz: u32) -> Result<Arc<Head>, Fault> {
    let key = (file.fingerprint(), rate_hz);
    if let Some((_, head)) = LATEST.with_borrow(Clone::clone).filter(|latest| latest.0 == key) {
        return Ok(head);
    }
    // sofar trusts the sizes in a file, and can panic on a damaged one.
    IS_READING.set(true);
    let outcome = std::panic::catch_unwind(|| read(file.bytes()));
    IS_READING.set(false);
    let (head, own_hz) = outcome.unwrap_or_else(|_| Err(Fault::new("it is damaged")))?;
    let conversion = Conversion::new(own_hz.into(), rate_hz.into())
        .ok_or_else(|| Fault::new(format!("it cannot be brought from {own_hz} to {rate_hz} Hz")))?;
    let head = Arc::new(head.converted(conversion));
    LATEST.set(Some((key, head.clone())));
    Ok(head)
}

fn read(bytes: &[u8]) -> Result<(Head, u32), Fault> {
    let file = sofar::hdf::parse_with_children(bytes)
        .map_err(|_| Fault::new("it is not a SOFA file, or it is damaged"))?;
    let convention = file
        .root
        .parsed_attributes
        .iter()
        .find(|attribute| attribute.name == "SOFAConventions")
        .and_then(|found| found.value.as_deref());
    match convention.map(|name| name.trim_matches(|c: char| c == '\0' || c.is_whitespace())) {
        Some(CONVENTION) => {}
        Some(other) => {
            return Err(Fault::new(format!(
                "its convention is {other}, and only {CONVENTION} holds the responses of a head"
            )));
        }
        None => return Err(Fault::new("it names no SOFA convention")),
    }
    let stored = file.get_child("Data.SamplingRate").and_then(Result::ok).map(|rate| rate.data);
    let rate = match stored.as_deref() {
        Some(&[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]),
        other => other
            .and_then(<[u8]>::first_chunk)
            .map_or(0.0, |&bytes| f64::from_le_bytes(bytes) as f32),
    };
    if !limits::RATE_HZ.contains(&(rate as u32)) {
        return Err(Fault::new("it has no usable rate"));
    }
    // At its own rate and unnormalised, sofar leaves the samples as they are.
    let opened = OpenOptions::new()
        .sample_rate(rate)
        .normalized(false)
        .open_data(bytes)
        .map_err(|error| Fault::new(error.to_string()))?;
    let set = opened.hrtf();
    let (count, taps) = (set.m() as usize, set.n() as usize);
    let (samples, places, delays) =
        (&set.data_ir.values, &set.source_position.values, &set.data_delay.values);
    if set.r() != 2
        || count * taps == 0
        || samples.len() != 2 * count * taps
        || places.len() != 3 * count
    {
        return Err(Fault::new("it does not hold two ears' responses for each of its directions"));
    }
    let ear = |index: usize| {
        let delay = delays
            .get(if delays.len() == 2 * count { index } else { index % 2 })
            .map_or(0.0, |delay| delay.clamp(0.0, LONGEST_DELAY));
        [&vec![0.0; delay.round() as usize], &samples[index * taps..][..taps]].concat()
    };
    // Of several distances, the farthest is the most like a reflection.
    let radius = |place: &[f32; 3]| place.iter().map(|part| part * part).sum::<f32>().sqrt();
    let mut order: Vec<(usize, &[f32; 3])> = places.as_chunks().0.iter().enumerate().collect();
    let farthest = order.iter().map(|(_, place)| radius(place)).fold(0.0, f32::max);
    order.retain(|(_, place)| radius(place) > 0.85 * farthest);
    if order.is_empty() {
        return Err(Fault::new("its sources have no directions"));
    }
    let directions =
        order.iter().map(|(_, place)| place.map(|part| part / radius(place))).collect();
    Ok((
        Head {
            directions,
            ears: order.iter().map(|(index, _)| [ear(2 * index), ear(2 * index + 1)]).collect(),
        },
        rate.round() as u32,
    ))
}
