//! The delay that a SOFA file adds to each response, in samples.

use velour_acoustics::fir::fractional_sinc;
use velour_acoustics::spectrum;
use velour_core::{Fault, limits};

use super::file::SofaFile;
use crate::responses::to_f64;

const LONGEST: f32 = 65_536.0;
/// The filter for a part of a sample, which is flat to 0.85 of the band.
const HALF_TAPS: usize = 16;
const BETA: f64 = 6.0;
/// What comes before time zero may be cut while it is under this share of its response's peak.
const NEGLIGIBLE: f64 = 1e-3;

/// For `count` measurements with `each` responses. Where they repeat, the file has them only once.
pub fn read(file: &SofaFile, count: usize, each: usize) -> Result<Vec<f32>, Fault> {
    let delays = file.variable("Data.Delay")?.map_or(vec![0.0], |delays| delays.values);
    if let Some(delay) = delays.iter().find(|delay| delay.abs() > LONGEST) {
        return Err(Fault::new(format!(
            "it has a delay of {delay} samples; the limit is {LONGEST}"
        )));
    }
    let is_whole = [1, each, each * count].contains(&delays.len());
    if !is_whole && delays.iter().any(|&delay| delay != 0.0) {
        return Err(Fault::new("its Data.Delay does not have a value for each ear or receiver"));
    }
    Ok(delays)
}

/// Each response after its delay. If any would start before time zero, all are made later alike.
pub fn applied(ears: &[(&[f32], f32)], remarks: &mut Vec<String>) -> Result<Vec<Vec<f32>>, Fault> {
    let shifted: Vec<(Vec<f64>, isize)> =
        ears.iter().map(|&(taps, delay)| shifted(taps, delay)).collect();
    let first_sound = |(taps, start): &(Vec<f64>, isize)| {
        let least = NEGLIGIBLE * spectrum::peak(taps);
        Some(start + taps.iter().position(|tap| tap.abs() > least)? as isize)
    };
    let lead = -shifted.iter().filter_map(first_sound).fold(0, isize::min);
    let total: isize = shifted.iter().map(|(taps, start)| start + lead + taps.len() as isize).sum();
    if total > limits::SAMPLES as isize {
        return Err(Fault::new(format!("with its delays it has over {} samples", limits::SAMPLES)));
    }
    if lead > 0 {
        remarks.push(format!(
            "its delays reach before time zero, so all its responses come {lead} samples later"
        ));
    }
    let placed = |(taps, start): &(Vec<f64>, isize)| {
        let silence = std::iter::repeat_n(0.0, (start + lead).max(0) as usize);
        let cut = (-(start + lead)).clamp(0, taps.len() as isize - 1) as usize;
        silence.chain(taps[cut..].iter().map(|&tap| tap as f32)).collect()
    };
    Ok(shifted.iter().map(placed).collect())
}

/// The taps, and the time of the first.
fn shifted(taps: &[f32], delay: f32) -> (Vec<f64>, isize) {
    let taps = to_f64(taps);
    if (delay - delay.round()).abs() < 1e-4 {
        return (taps, delay.round() as isize);
    }
    let filter = fractional_sinc(HALF_TAPS, (delay - delay.floor()).into(), BETA);
    (spectrum::convolve(&taps, &filter), delay.floor() as isize + 1 - HALF_TAPS as isize)
}
