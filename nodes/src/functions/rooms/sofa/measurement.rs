//! One measurement of a SOFA file, in any convention that holds impulse responses.

use velour_core::Fault;
use velour_core::data::Response;

use super::delays;
use super::file::SofaFile;
use crate::arrays::hdf5::catching_panics;

const RESPONSES: &str = "Data.IR";

/// A channel for each receiver. The file must have no other measurement or emitter if none is named.
pub fn measurement(
    bytes: &[u8],
    [measurement, emitter]: [Option<usize>; 2],
) -> Result<(Response, Vec<String>), Fault> {
    catching_panics(|| {
        let file = SofaFile::open(bytes)?;
        let shape = file.shape(RESPONSES)?.ok_or_else(|| match file.attribute("DataType") {
            Some(other) => Fault::new(format!("it holds {other} data, and no impulse responses")),
            None => Fault::new(format!("it is no SOFA file, since it has no {RESPONSES}")),
        })?;
        // Version 1 of the standard has the emitters before the samples, and version 2 after them.
        let (emitter_axis, taps) = match (&shape[..], file.attribute("DataType").as_deref()) {
            (&[_, _, taps], _) => (None, taps),
            (&[_, _, _, taps], Some("FIRE")) => (Some(2), taps),
            (&[_, _, taps, _], _) => (Some(3), taps),
            _ => return Err(Fault::new(format!("its {RESPONSES} has the shape {shape:?}"))),
        };
        let (receivers, emitters) = (shape[1], emitter_axis.map_or(1, |axis| shape[axis]));
        Response::check_size(receivers, taps as f64)?;
        let measurement = chosen("measurement", measurement, shape[0])?;
        let emitter = chosen("emitter", emitter, emitters)?;

        let indices = [Some((0, measurement)), emitter_axis.map(|axis| (axis, emitter))];
        let responses = file.part(RESPONSES, &indices.into_iter().flatten().collect::<Vec<_>>())?;
        let samples = responses.ok_or_else(|| Fault::new("its responses are empty"))?.values;
        let delays = delays::read(&file, shape[0], receivers * emitters)?;
        let delay = |receiver: usize| {
            delays[((measurement * receivers + receiver) * emitters + emitter) % delays.len()]
        };
        let channels: Vec<_> = samples.chunks(taps).zip((0..receivers).map(delay)).collect();
        let mut remarks = Vec::new();
        Ok((Response::new(file.rate_hz()?, delays::applied(&channels, &mut remarks)?)?, remarks))
    })
}

/// A fault points at the argument `what`.
fn chosen(what: &'static str, index: Option<usize>, count: usize) -> Result<usize, Fault> {
    let message = match (index, count) {
        (_, 0) => return Err(Fault::new(format!("it has no {what}"))),
        (None, 1) => return Ok(0),
        (Some(index), _) if index < count => return Ok(index),
        (None, _) => format!("it has {count} {what}s, from 0 to {}, and none is chosen", count - 1),
        (Some(index), _) => format!("it has no {what} {index}: the last is {}", count - 1),
    };
    Err(Fault::new(message).at(what))
}
