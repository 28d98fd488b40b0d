//! A recording for each of a patch's input ports.

use std::path::{Path, PathBuf};

use velour_core::Fault;
use velour_core::graph::Port;
use velour_patchlang::suggesting;

use super::channels::{feeding_fallbacks, with_channels};
use super::fallbacks::{channel_ranges, required_channels};
use super::resampled::at_rate;
use super::{BoxedStream, Format, Stream};
use crate::error::Result;
use crate::notices::Notices;
use crate::portable_paths::with_slashes;

/// A recording as `-i` gives it: `FILE` or `PORT=FILE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recording {
    pub port: Option<String>,
    pub path: PathBuf,
}

impl Recording {
    /// An argument that names a file is that file, whatever it holds.
    pub fn new(argument: &Path) -> Self {
        let is_name = |(port, _): &(&str, &str)| {
            !port.is_empty() && port.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        match argument.to_str().and_then(|text| text.split_once('=')).filter(is_name) {
            Some((port, path)) if !argument.exists() => {
                Self { port: Some(port.into()), path: with_slashes(path.as_ref()) }
            }
            _ => Self { port: None, path: with_slashes(argument) },
        }
    }
}

/// `streams` are those of `recordings`. One with no port feeds all the patch's inputs if it is alone,
/// and otherwise the first port that has none. A port that is left is fed by its fallback, or is
/// silent. One whose recording ends before the others falls silent.
pub fn for_ports(
    recordings: &[Recording],
    mut streams: Vec<BoxedStream>,
    ports: &[Port],
    rate_hz: u32,
    notices: &Notices,
) -> Result<BoxedStream> {
    if let [Recording { port: None, path }] = recordings {
        let stream = streams.remove(0);
        // The right side of a stereo file is not the side chain of a mono patch.
        let is_stereo_into_mono = stream.format().channels == 2 && required_channels(ports) == 1;
        return match is_stereo_into_mono && ports.len() > 1 {
            true => with_channels(stream, 1, &path.display().to_string(), notices),
            false => Ok(stream),
        };
    }
    let mut feeds: Vec<Feed> = ports
        .iter()
        .map(|port| Feed { stream: None, width: port.width, pending: Vec::new() })
        .collect();
    let mut given: Vec<_> = recordings.iter().zip(streams).collect();
    given.sort_by_key(|(recording, _)| recording.port.is_none());
    for (Recording { port, path }, stream) in given {
        let (place, name) =
            (place(port.as_deref(), ports, &feeds, path)?, path.display().to_string());
        let (Port { name: port, width, .. }, channels) = (&ports[place], stream.format().channels);
        if channels != *width && channels.min(*width) > 1 {
            let fault = Fault::new(format!(
                "{name} has {channels} channels, but the input `{port}` has {width}"
            ));
            return Err(fault
                .hint(format!("declare `input {port}: {channels}`, or give a mono file"))
                .into());
        }
        let fitted = with_channels(stream, *width, &name, notices)?;
        feeds[place].stream = Some(at_rate(fitted, rate_hz, &name, notices)?);
    }
    let mut unconnected = Vec::new();
    for ((port, feed), channels) in ports.iter().zip(&feeds).zip(channel_ranges(ports)) {
        match (&feed.stream, port.fallback) {
            (Some(_), _) => {}
            (None, Some(_)) => unconnected.push(channels),
            (None, None) => {
                notices
                    .note(format!("the input `{}` has no recording, so it is silent", port.name));
            }
        }
    }
    let expected_frames =
        feeds.iter().filter_map(|feed| feed.stream.as_ref()?.expected_frames()).max();
    let format = Format { rate_hz, channels: ports.iter().map(|port| port.width).sum() };
    let all = Box::new(SideBySide { feeds, format, expected_frames });
    Ok(feeding_fallbacks(all, ports, |channels| !unconnected.contains(channels)))
}

fn place(
    wanted: Option<&str>,
    ports: &[Port],
    feeds: &[Feed],
    path: &Path,
) -> Result<usize, Fault> {
    let Some(wanted) = wanted else {
        let free = feeds.iter().position(|feed| feed.stream.is_none());
        return free.ok_or_else(|| {
            Fault::new(format!("the patch has no input left for {}", path.display()))
        });
    };
    match ports.iter().position(|port| port.name == wanted) {
        Some(place) if feeds[place].stream.is_none() => Ok(place),
        Some(_) => Err(Fault::new(format!("the input `{wanted}` is given two recordings"))),
        None => {
            let names: Vec<&str> = ports.iter().map(|port| port.name.as_str()).collect();
            let listing = if names.is_empty() { "none".into() } else { names.join(", ") };
            let fault = Fault::new(format!("the patch has no input `{wanted}`"));
            Err(suggesting(fault.hint(format!("it has {listing}")), wanted, names.iter().copied()))
        }
    }
}

struct Feed {
    /// `None` once it has ended.
    stream: Option<BoxedStream>,
    width: usize,
    pending: Vec<f32>,
}

struct SideBySide {
    feeds: Vec<Feed>,
    format: Format,
    expected_frames: Option<u64>,
}

impl Stream for SideBySide {
    fn format(&self) -> Format {
        self.format
    }

    fn expected_frames(&self) -> Option<u64> {
        self.expected_frames
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        for feed in &mut self.feeds {
            while let Some(stream) = feed.stream.as_mut().filter(|_| feed.pending.is_empty()) {
                if !stream.pull(&mut feed.pending)? {
                    feed.stream = None;
                }
            }
        }
        let lengths = self.feeds.iter().map(|feed| feed.pending.len() / feed.width);
        let Some(frames) = lengths.filter(|&frames| frames > 0).min() else { return Ok(false) };
        self.feeds
            .iter_mut()
            .for_each(|feed| feed.pending.resize(feed.pending.len().max(frames * feed.width), 0.0));
        for frame in 0..frames {
            samples.extend(
                self.feeds
                    .iter()
                    .flat_map(|feed| &feed.pending[frame * feed.width..][..feed.width]),
            );
        }
        self.feeds.iter_mut().for_each(|feed| _ = feed.pending.drain(..frames * feed.width));
        Ok(true)
    }
}
