//! Reads head-related impulse responses (HRIRs) from a SOFA file.

use std::cell::RefCell;
use std::sync::Arc;

use velour_acoustics::resample::Conversion;
use velour_acoustics::rooms::spatial::Head;
use velour_core::Fault;
use velour_core::data::FileBytes;
use velour_core::rate::resampling;

use super::file::SofaFile;
use super::{delays, geometry};
use crate::arrays::hdf5::catching_panics;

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
    /// Not shared between threads, so that no patch waits for another's file.
    static LATEST: RefCell<Option<(HeadKey, Measured)>> = const { RefCell::new(None) };
}

/// The head in `file`, at `rate_hz`. The latest is kept, since walls move more often than heads change.
pub fn head(file: &FileBytes, rate_hz: u32) -> Result<Measured, Fault> {
    let key = (file.fingerprint(), rate_hz);
    if let Some((_, known)) = LATEST.with_borrow(Clone::clone).filter(|latest| latest.0 == key) {
        return Ok(known);
    }
    let measured = catching_panics(|| read(file.bytes(), rate_hz))?;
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
    let (own_hz, responses) = (file.rate_hz()?, file.required("Data.IR")?);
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
    let delays = delays::read(&file, count, 2)?;
    let ears = kept.iter().flat_map(|index| [2 * index, 2 * index + 1]);
    let ears: Vec<_> = ears
        .map(|ear| (&responses.values[ear * taps..][..taps], delays[ear % delays.len()]))
        .collect();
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
