//! Reads head-related impulse responses (HRIRs) from a SOFA file, after AES69.

mod delays;
mod file;
mod geometry;

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use velour_acoustics::resample::Conversion;
use velour_acoustics::rooms::spatial::Head;
use velour_core::data::FileBytes;
use velour_core::rate::resampling;
use velour_core::{Fault, limits};

use self::file::SofaFile;

const CONVENTION: &str = "SimpleFreeFieldHRIR";
/// Sources within this share of the farthest count as equally far.
const SAME_DISTANCE: f32 = 0.85;

#[derive(Clone)]
pub struct Measured {
    pub head: Arc<Head>,
    /// What was left out, guessed or converted.
    pub remarks: Vec<String>,
}

/// A file's fingerprint, and a sample rate.
type HeadKey = (u64, u32);

thread_local! {
    static IS_READING: Cell<bool> = const { Cell::new(false) };
    /// Not shared between threads, so that no patch waits for another's file.
    static LATEST: RefCell<Option<(HeadKey, Measured)>> = const { RefCell::new(None) };
}

/// Whether a panic on this thread is going to be caught, and reported as a damaged file.
pub fn is_reading_sofa() -> bool {
    IS_READING.get()
}

/// The head in `file`, at `rate_hz`. The latest is kept, since walls move more often than heads change.
pub fn head(file: &FileBytes, rate_hz: u32) -> Result<Measured, Fault> {
    let key = (file.fingerprint(), rate_hz);
    if let Some((_, known)) = LATEST.with_borrow(Clone::clone).filter(|latest| latest.0 == key) {
        return Ok(known);
    }
    // HDF5 is too large a format to trust that no damaged file can make its reader panic.
    IS_READING.set(true);
    let outcome = std::panic::catch_unwind(|| read(file.bytes(), rate_hz));
    IS_READING.set(false);
    let measured = outcome.unwrap_or_else(|_| Err(Fault::new("it is damaged")))?;
    LATEST.set(Some((key, measured.clone())));
    Ok(measured)
}

fn read(bytes: &[u8], rate_hz: u32) -> Result<Measured, Fault> {
    let (file, mut remarks) = (SofaFile::open(bytes)?, Vec::new());
    match file.convention(bytes)? {
        Some(name) if name == CONVENTION => {}
        Some(other) => {
            return Err(Fault::new(format!(
                "its convention is {other}, and only {CONVENTION} holds the responses of a head"
            )));
        }
        None => return Err(Fault::new("it names no SOFA convention")),
    }
    let (own_hz, responses) = (rate(&file)?, file.required("Data.IR")?);
    let [count, 2, taps] = responses.shape[..] else {
        return Err(Fault::new("it does not hold two ears' responses for each of its directions"));
    };

    // Of several distances, the farthest is the most like a reflection.
    let sources = geometry::sources(&file, count, &mut remarks)?;
    let farthest = sources.iter().filter_map(|source| source.distance).fold(0.0, f32::max);
    let kept: Vec<usize> = (0..count)
        .filter(|&index| sources[index].distance.is_none_or(|own| own > SAME_DISTANCE * farthest))
        .collect();
    if kept.is_empty() {
        return Err(Fault::new("its sources have no directions"));
    } else if kept.len() < count {
        let used = kept.len();
        remarks.push(format!(
            "of its {count} sources, only the {used} farthest are used, at {farthest:.2} m"
        ));
    }
    let delays = delays::read(&file, count)?;
    let ears = kept.iter().flat_map(|index| [2 * index, 2 * index + 1]);
    let ears: Vec<_> =
        ears.map(|ear| (&responses.values[ear * taps..][..taps], delays[ear])).collect();
    let mut head = Head {
        directions: kept.iter().map(|&index| sources[index].direction).collect(),
        ears: delays::applied(&ears, &mut remarks)?.as_chunks().0.to_vec(),
    };
    geometry::put_left_ear_first(&file, &mut head, &mut remarks)?;

    let conversion = Conversion::new(own_hz.into(), rate_hz.into())
        .ok_or_else(|| Fault::new(format!("it cannot be brought from {own_hz} to {rate_hz} Hz")))?;
    remarks.extend((own_hz != rate_hz).then(|| resampling("the head", own_hz, rate_hz)));
    Ok(Measured { head: Arc::new(head.converted(conversion)), remarks })
}

fn rate(file: &SofaFile) -> Result<u32, Fault> {
    let rates = file.variable("Data.SamplingRate")?.map_or(Vec::new(), |rates| rates.values);
    match rates
        .first()
        .map(|rate| rate.round() as u32)
        .filter(|rate| limits::RATE_HZ.contains(rate))
    {
        None => Err(Fault::new("it has no usable rate")),
        Some(_) if rates.iter().any(|rate| *rate != rates[0]) => {
            Err(Fault::new("its responses have different rates"))
        }
        Some(rate_hz) => Ok(rate_hz),
    }
}
