//! Inputs that another input feeds while nothing is connected to them: `input key: 2 = dry`.

use std::ops::Range;

use velour_core::graph::Port;

use super::channel_map::{ChannelMap, MixRow};

/// Each port's place among all the input channels.
pub fn channel_ranges(ports: &[Port]) -> impl Iterator<Item = Range<usize>> {
    ports.iter().scan(0, |end, port| {
        let start = std::mem::replace(end, *end + port.width);
        Some(start..*end)
    })
}

/// The channels up to the last port that has no fallback.
pub fn required_channels(ports: &[Port]) -> usize {
    let own = ports.iter().zip(channel_ranges(ports)).filter(|(port, _)| port.fallback.is_none());
    own.last().map_or(0, |(_, channels)| channels.end)
}

/// The leading channels that a source of `given` channels is connected to. It reaches further ports
/// than it must only if it has exactly their channels.
pub fn connected_channels(ports: &[Port], given: usize) -> usize {
    let is_exact = channel_ranges(ports).any(|channels| channels.end == given);
    required_channels(ports).max(if is_exact { given } else { 0 })
}

/// Replaces the `rows` of each port that has a fallback and is not connected. Missing rows are silent.
pub fn with_fallbacks(
    ports: &[Port],
    rows: impl Iterator<Item = MixRow>,
    is_connected: impl Fn(&Range<usize>) -> bool,
) -> Vec<MixRow> {
    let ranges: Vec<Range<usize>> = channel_ranges(ports).collect();
    let mut rows: Vec<MixRow> = rows.collect();
    rows.resize(ranges.last().map_or(0, |last| last.end), MixRow::new());
    for (port, own) in ports.iter().zip(&ranges).filter(|(_, own)| !is_connected(own)) {
        let Some(source) = port.fallback.map(|place| &ranges[place]) else { continue };
        let map = ChannelMap { given: source.len(), taken: own.len() };
        for (channel, row) in own.clone().zip(map.input_rows()) {
            let terms = row.into_iter().flat_map(|(inner, share)| {
                rows[source.start + inner].iter().map(move |&(outer, gain)| (outer, share * gain))
            });
            rows[channel] = terms.collect();
        }
    }
    rows
}
