//! Streams any audio file, and checks what comes out of it.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, SeekFrom};
use std::path::{Path, PathBuf};

use symphonia::core::io::MediaSource;
use velour_core::contract::are_finite;
use velour_core::data::FileBytes;
use velour_core::limits;

use super::conversion::ffmpeg_command;
use super::decoded::{Decoded, Wrapper};
use super::decoder::Decoder;
use super::line_ends;
use super::recognition::array_file;
use super::riff::Riff;
use super::riff_chunks::Container;
use super::tags::FileTags;
use crate::error::malformed;
use crate::inputs::{self, PIPE};
use crate::stream::{Format, Stream};
use crate::{Failure, Notices, Result};

const STANDARD_INPUT: &str = "standard input";

pub struct AudioReader {
    decoder: Box<dyn Decoder>,
    name: PathBuf,
    notices: Notices,
    frames_read: u64,
    has_ended: bool,
}

impl AudioReader {
    /// Opens a file, or standard input for [`PIPE`], as one of the command's inputs.
    pub fn open(path: &Path, notices: &Notices) -> Result<Self> {
        inputs::record(path);
        if path == Path::new(PIPE) {
            return Self::from_read(io::stdin(), Path::new(STANDARD_INPUT), notices);
        }
        Self::open_file(path, notices)
    }

    pub fn open_file(path: &Path, notices: &Notices) -> Result<Self> {
        let file = File::open(path).map_err(|error| Failure::reading(path, error))?;
        // A decoder could take some of an array's bytes for MP3 frames.
        if let Some(array) = array_file(path) {
            return Err(array.refusal(path));
        }
        if path.is_file() {
            Self::new(seekable_decoder(|| file.try_clone()), path, notices)
        } else {
            Self::from_read(file, path, notices)
        }
    }

    /// Reads a file that is in memory, as it would be read from disk.
    pub fn from_bytes(file: FileBytes, name: &Path, notices: &Notices) -> Result<Self> {
        Self::new(seekable_decoder(|| Ok(Cursor::new(file.clone()))), name, notices)
    }

    /// Reads a stream that cannot seek.
    pub fn from_read(
        source: impl Read + Send + Sync + 'static,
        name: &Path,
        notices: &Notices,
    ) -> Result<Self> {
        Self::new(streaming_decoder(source), name, notices)
    }

    fn new(decoder: io::Result<Box<dyn Decoder>>, name: &Path, notices: &Notices) -> Result<Self> {
        let decoder = decoder.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Failure::reading(name, "it ends inside its header"),
            io::ErrorKind::Unsupported => {
                let file = if name == Path::new(STANDARD_INPUT) { Path::new("FILE") } else { name };
                Failure::reading(
                    name,
                    format!("{error}; convert it with `{}`", ffmpeg_command(file)),
                )
            }
            _ => Failure::reading(name, error),
        })?;
        let Format { rate_hz, channels } = decoder.format();
        if !limits::RATE_HZ.contains(&rate_hz) {
            let (low, high) = limits::RATE_HZ.into_inner();
            return Err(Failure::reading(
                name,
                format!("its rate is {rate_hz} Hz; the limits are {low} and {high}"),
            ));
        }
        if !(1..=limits::CHANNELS).contains(&channels) {
            return Err(Failure::reading(
                name,
                format!("it has {channels} channels; the limits are 1 and {}", limits::CHANNELS),
            ));
        }
        Ok(Self {
            decoder,
            name: name.to_owned(),
            notices: notices.clone(),
            frames_read: 0,
            has_ended: false,
        })
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn is_lossy(&self) -> bool {
        self.decoder.is_lossy()
    }

    pub fn tags(&self) -> FileTags {
        self.decoder.tags()
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.format().rate_hz)
    }

    fn end(&mut self, damage: Option<io::Error>) {
        self.has_ended = true;
        let (name, read) = (self.name.display(), self.seconds(self.frames_read));
        if let Some(declared) =
            self.decoder.declared_frames().filter(|&declared| declared > self.frames_read)
        {
            let declared = self.seconds(declared);
            self.notices.warn(format!("{name} is truncated: its header gives {declared:.3} s, and {read:.3} s could be read"));
        } else if let Some(error) = damage {
            self.notices.warn(format!("{name} is truncated or damaged after {read:.3} s: {error}"));
        }
        let gaps = self.decoder.gaps();
        if let Some(first) = gaps.first {
            let (first, lost) = (self.seconds(first), self.seconds(gaps.frames));
            self.notices.warn(format!(
                "{name} is damaged from {first:.3} s on, and silence stands in for {lost:.3} s of it"
            ));
        }
    }
}

impl Stream for AudioReader {
    fn format(&self) -> Format {
        self.decoder.format()
    }

    fn expected_frames(&self) -> Option<u64> {
        self.decoder.declared_frames()
    }

    fn pull(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        if self.has_ended {
            return Ok(false);
        }
        let (start, channels) = (samples.len(), self.format().channels);
        match self.decoder.decode(samples) {
            Ok(true) => {}
            Ok(false) => self.end(None),
            Err(error) if self.frames_read > 0 && error.raw_os_error().is_none() => {
                self.end(Some(error))
            }
            Err(error) => return Err(Failure::reading(&self.name, error)),
        }
        if !are_finite(&samples[start..])
            && let Some(index) = samples[start..].iter().position(|sample| !sample.is_finite())
        {
            let (frame, channel) = (self.frames_read + (index / channels) as u64, index % channels);
            let place = format!("{:.3} s (frame {frame}, channel {channel})", self.seconds(frame));
            return Err(Failure::reading(
                &self.name,
                format!("the sample at {place} is not a finite number"),
            ));
        }
        self.frames_read += ((samples.len() - start) / channels) as u64;
        Ok(!self.has_ended)
    }
}

fn signature(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(16).read_to_end(&mut bytes)?;
    if bytes.is_empty() { Err(malformed("it is empty")) } else { Ok(bytes) }
}

/// `handle` gives another handle on one file.
fn seekable_decoder<S: MediaSource + 'static>(
    handle: impl Fn() -> io::Result<S>,
) -> io::Result<Box<dyn Decoder>> {
    let from_start = || handle().and_then(|mut file| file.rewind().map(|()| file));
    line_ends::check(from_start()?, handle()?.byte_len().unwrap_or(0))?;
    let start = signature(&mut from_start()?)?;
    let mut refusal = None;
    if let Some(container) = Container::of(&start) {
        match Riff::open(container, Box::new(BufReader::new(from_start()?))) {
            // WAV can wrap codecs such as ADPCM, which symphonia may know.
            Err(error) if error.kind() == io::ErrorKind::Unsupported => refusal = Some(error),
            opened => {
                // Handles on a file share their position.
                let (mut riff, position) = (opened?, handle()?.stream_position()?);
                riff.read_last_tags(BufReader::new(from_start()?));
                handle()?.seek(SeekFrom::Start(position))?;
                return Ok(Box::new(riff));
            }
        }
    }
    let decoded = Decoded::from_file(Box::new(from_start()?), Wrapper::of(&start));
    Ok(Box::new(decoded.map_err(|error| refusal.unwrap_or(error))?))
}

fn streaming_decoder(
    mut source: impl Read + Send + Sync + 'static,
) -> io::Result<Box<dyn Decoder>> {
    let start = signature(&mut source)?;
    let (container, needs_whole_file) = (Container::of(&start), Wrapper::needs_whole_file(&start));
    let mut whole = Cursor::new(start).chain(source);
    Ok(match container {
        Some(container) => Box::new(Riff::open(container, Box::new(BufReader::new(whole)))?),
        None if needs_whole_file => {
            let mut file = tempfile::tempfile()?;
            io::copy(&mut whole, &mut file)?;
            seekable_decoder(|| file.try_clone())?
        }
        None => Box::new(Decoded::from_stream(whole)?),
    })
}
