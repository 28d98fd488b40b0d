//! Makes a field recorder's iXML describe what is rendered from its file. All else stays byte for byte.

use std::collections::HashMap;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::stream::Format;

/// Rates keep their ratios, which tell of a pull-up or a pull-down.
const IN_SAMPLES: [&str; 4] = [
    "FILE_SAMPLE_RATE",
    "DIGITIZER_SAMPLE_RATE",
    "TIMESTAMP_SAMPLE_RATE",
    "SYNC_POINT_EVENT_DURATION",
];
/// The high and the low 32 bits of a count of samples.
const HALVES: [[&str; 2]; 3] = [
    ["TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"],
    ["BWF_TIME_REFERENCE_HIGH", "BWF_TIME_REFERENCE_LOW"],
    ["SYNC_POINT_HIGH", "SYNC_POINT_LOW"],
];
/// Figures of the input's sound.
const LOUDNESS: [&str; 6] = [
    "LOUDNESS",
    "BWF_LOUDNESS_VALUE",
    "BWF_LOUDNESS_RANGE",
    "BWF_MAX_TRUE_PEAK_LEVEL",
    "BWF_MAX_MOMENTARY_LOUDNESS",
    "BWF_MAX_SHORT_TERM_LOUDNESS",
];

struct Element<'a> {
    name: &'a [u8],
    /// With its tags, and without.
    whole: Range<usize>,
    inner: Range<usize>,
    /// Where its parent starts.
    parent: usize,
}

/// A count of samples at the rate of `to`.
pub(super) fn rescaled(samples: u64, from: Format, to: Format) -> u64 {
    let (from_hz, to_hz) = (u128::from(from.rate_hz), u128::from(to.rate_hz));
    ((u128::from(samples) * to_hz + from_hz / 2) / from_hz) as u64
}

/// `None` if it is too damaged to be read.
pub(super) fn updated(xml: &[u8], from: Format, to: Format, bits: u16) -> Option<Vec<u8>> {
    let elements = elements(xml)?;
    let named =
        |name: &'static str| elements.iter().filter(move |element| element.name == name.as_bytes());
    let number = |element: &Element<'_>| {
        str::from_utf8(&xml[element.inner.clone()]).ok()?.trim().parse::<u64>().ok()
    };
    let mut edits: Vec<(Range<usize>, String)> = Vec::new();
    let mut set = |element: &Element<'_>, value: u64| {
        if number(element) != Some(value) {
            edits.push((element.inner.clone(), value.to_string()));
        }
    };
    named("AUDIO_BIT_DEPTH").for_each(|element| set(element, bits.into()));
    for element in IN_SAMPLES.into_iter().flat_map(named) {
        number(element).into_iter().for_each(|samples| set(element, rescaled(samples, from, to)));
    }
    for [high, low] in HALVES {
        let highs: HashMap<usize, _> = named(high).map(|high| (high.parent, high)).collect();
        for low in named(low) {
            let (Some(samples), high) = (number(low), highs.get(&low.parent)) else { continue };
            let samples =
                rescaled(samples | high.and_then(|high| number(high)).unwrap_or(0) << 32, from, to);
            set(low, if high.is_some() { samples & u64::from(u32::MAX) } else { samples });
            high.into_iter().for_each(|high| set(high, samples >> 32));
        }
    }
    edits.extend(
        LOUDNESS.into_iter().flat_map(named).map(|element| (element.whole.clone(), String::new())),
    );
    // The names of the input's tracks say nothing of other channels.
    for list in named("TRACK_LIST").filter(|_| from.channels != to.channels).take(1) {
        let track = |index| {
            format!(
                "<TRACK><CHANNEL_INDEX>{index}</CHANNEL_INDEX><INTERLEAVE_INDEX>{index}</INTERLEAVE_INDEX></TRACK>"
            )
        };
        let tracks: String = (1..=to.channels).map(track).collect();
        edits.push((
            list.inner.clone(),
            format!("<TRACK_COUNT>{}</TRACK_COUNT>{tracks}", to.channels),
        ));
    }

    edits.sort_by_key(|edit| edit.0.start);
    let (mut edited, mut done) = (Vec::new(), 0);
    for (bytes, text) in edits {
        // One inside another has gone with that.
        if let Some(before) = xml.get(done..bytes.start) {
            edited.extend([before, text.as_bytes()].concat());
            done = bytes.end;
        }
    }
    Some([&edited, &xml[done..]].concat())
}

fn elements(xml: &[u8]) -> Option<Vec<Element<'_>>> {
    // The reader's positions leave a byte-order mark out.
    let body = xml.strip_prefix(b"\xef\xbb\xbf").unwrap_or(xml);
    let (mut reader, mut open, mut elements) = (Reader::from_reader(body), Vec::new(), Vec::new());
    // Recorders write a note as it is typed.
    reader.config_mut().allow_dangling_amp = true;
    let position =
        |reader: &Reader<&[u8]>| xml.len() - body.len() + reader.buffer_position() as usize;
    loop {
        let (start, event, end) = (position(&reader), reader.read_event().ok()?, position(&reader));
        match event {
            Event::Start(tag) => open.push((start, end, tag.name().as_ref().len())),
            Event::End(_) => {
                let (first, inner, length) = open.pop()?;
                let (name, parent) = (
                    xml.get(first + 1..first + 1 + length)?,
                    open.last().map_or(0, |parent| parent.0),
                );
                elements.push(Element { name, whole: first..end, inner: inner..start, parent });
            }
            Event::Eof => return Some(elements),
            _ => {}
        }
    }
}
