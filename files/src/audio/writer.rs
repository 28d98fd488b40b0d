//! Streams audio into a WAV, FLAC or AIFF file, or into a pipe.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use flac_codec::encode::{FlacSampleWriter, Options};
use velour_core::Fault;
use velour_core::fault::counted;

use super::file_type::FileType;
use super::quantise::Quantiser;
use super::speaker_layout::Speakers;
use super::tags::{FLAC_MASK_TAG, FileTags};
use super::{SampleFormat, aiff_header, wav_header};
use crate::inputs::PIPE;
use crate::staged::{self, StagedFile};
use crate::stream::Format;
use crate::{Failure, Notices, Result};

const FLAC_CHANNELS: usize = 8;

enum Sink {
    /// WAV or AIFF.
    Pcm(Box<dyn Write + Send>),
    Flac(Box<FlacSampleWriter<File>>),
}

/// Nothing appears at the path until [`Self::finish`].
pub struct AudioWriter {
    sink: Sink,
    file_type: FileType,
    staged: Option<StagedFile>,
    name: PathBuf,
    format: Format,
    sample_format: SampleFormat,
    tags: FileTags,
    has_lost_ixml: bool,
    quantiser: Quantiser,
    frames: u64,
}

impl AudioWriter {
    /// The extension chooses the type of file, and with it the default `sample_format`.
    pub fn create(
        path: &Path,
        format: Format,
        sample_format: Option<SampleFormat>,
        mut tags: FileTags,
    ) -> Result<Self> {
        staged::check(path)?;
        let file_type = FileType::of(path)?;
        let is_flac = file_type == FileType::Flac;
        let sample_format = sample_format.unwrap_or(file_type.default_sample_format());
        if is_flac && sample_format == SampleFormat::Float32 {
            return Err(Failure::Usage(
                Fault::new("FLAC holds integers, not f32")
                    .hint("use `--format s24`, or write a .wav"),
            ));
        }
        if is_flac && format.channels > FLAC_CHANNELS {
            let message = format!(
                "FLAC holds at most {FLAC_CHANNELS} channels, and the patch has {}",
                format.channels
            );
            return Err(Fault::new(message).hint("write a .wav").into());
        }
        let is_pipe = path == Path::new(PIPE);
        if is_pipe && io::stdout().is_terminal() {
            return Err(Failure::Usage(
                Fault::new("`-o -` would write audio to the terminal")
                    .hint("pipe it into a program"),
            ));
        }
        let has_lost_ixml = !tags.update_ixml(format, sample_format.bits());
        let name = if is_pipe { Path::new("standard output") } else { path };
        let open = || -> io::Result<(Sink, Option<StagedFile>)> {
            let staged = (!is_pipe).then(|| StagedFile::create(path)).transpose()?;
            let mut stream: Box<dyn Write + Send> = match staged
                .as_ref()
                .map(StagedFile::handle)
                .transpose()?
            {
                Some(file) if is_flac => {
                    let (bits, channels) = (sample_format.bits().into(), format.channels as u8);
                    let mut options = Options::default().no_seektable();
                    if let Some(mask) = flac_mask(&tags, format) {
                        options = options.tag(FLAC_MASK_TAG, format!("{mask:#06X}"));
                    }
                    for tag in &tags.text {
                        options = options.tag(&tag.name, tag.text());
                    }
                    let encoder =
                        FlacSampleWriter::new(file, options, format.rate_hz, bits, channels, None)?;
                    return Ok((Sink::Flac(Box::new(encoder)), staged));
                }
                Some(file) => Box::new(BufWriter::new(file)),
                None => Box::new(BufWriter::new(io::stdout())),
            };
            stream.write_all(&header(file_type, format, sample_format, &tags, None))?;
            Ok((Sink::Pcm(stream), staged))
        };
        let (sink, staged) = open().map_err(|error| Failure::writing(name, error))?;
        Ok(Self {
            sink,
            file_type,
            staged,
            name: name.to_owned(),
            format,
            sample_format,
            tags,
            has_lost_ixml,
            quantiser: Quantiser::new(sample_format),
            frames: 0,
        })
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn sample_format(&self) -> SampleFormat {
        self.sample_format
    }

    pub fn speakers(&self) -> Option<Speakers> {
        self.tags.speakers
    }

    /// Appends interleaved frames.
    pub fn write(&mut self, samples: &[f32]) -> Result<()> {
        self.frames += (samples.len() / self.format.channels) as u64;
        let (width, is_aiff) =
            (usize::from(self.sample_format.bits() / 8), self.file_type == FileType::Aiff);
        if is_aiff
            && self.frames * (self.format.channels * width) as u64 > aiff_header::MAX_DATA_BYTES
        {
            return Err(Failure::writing(&self.name, "AIFF holds under 2 GiB; write a .wav"));
        }
        let integers = samples.iter().map(|&sample| self.quantiser.quantise(sample));
        let written = match &mut self.sink {
            Sink::Flac(encoder) => {
                encoder.write(&integers.collect::<Vec<_>>()).map_err(io::Error::from)
            }
            Sink::Pcm(stream) => {
                let mut bytes: Vec<u8> = if self.sample_format == SampleFormat::Float32 {
                    samples
                        .iter()
                        .map(|sample| sample.to_le_bytes())
                        .collect::<Vec<_>>()
                        .into_flattened()
                } else {
                    integers
                        .flat_map(|integer| integer.to_le_bytes().into_iter().take(width))
                        .collect()
                };
                if is_aiff {
                    bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
                }
                stream.write_all(&bytes)
            }
        };
        written.map_err(|error| Failure::writing(&self.name, error))
    }

    /// Completes the file and puts it in its place. Returns the frames written.
    pub fn finish(self, notices: &Notices) -> Result<u64> {
        let Self {
            sink,
            file_type,
            staged,
            name,
            format,
            sample_format,
            tags,
            has_lost_ixml,
            quantiser,
            frames,
        } = self;
        let unplaced = if file_type == FileType::Wav { tags.beyond_wav() } else { Vec::new() };
        let is_aiff = file_type == FileType::Aiff;
        let dropped =
            if file_type == FileType::Wav { Vec::new() } else { tags.only_in_wav(is_aiff) };
        let has_no_layout = matches!(sink, Sink::Flac(_)) && flac_mask(&tags, format) == Some(0);
        let complete = || -> io::Result<()> {
            match (sink, staged.as_ref().filter(|staged| staged.is_seekable())) {
                (Sink::Flac(_), _) if frames == 0 => {
                    return Err(io::Error::other("FLAC cannot be empty"));
                }
                (Sink::Flac(encoder), _) => encoder.finalize()?,
                (Sink::Pcm(mut stream), None) => stream.flush()?,
                (Sink::Pcm(mut stream), Some(staged)) => {
                    let is_odd =
                        frames * format.channels as u64 * u64::from(sample_format.bits() / 8) % 2
                            == 1;
                    stream.write_all(&[0][..usize::from(is_odd)])?;
                    stream.flush()?;
                    let mut file = staged.handle()?;
                    file.rewind()?;
                    file.write_all(&header(file_type, format, sample_format, &tags, Some(frames)))?;
                }
            }
            staged.map_or(Ok(()), StagedFile::commit)
        };
        complete().map_err(|error| Failure::writing(&name, error))?;
        if !dropped.is_empty() {
            let (kind, dropped) = (if is_aiff { "AIFF" } else { "FLAC" }, dropped.join(" and "));
            notices
                .note(format!("{kind} has no place for the input's {dropped}; a .wav keeps that"));
        }
        if !unplaced.is_empty() {
            let names = unplaced.join(", ");
            notices.note(format!(
                "WAV has no place for the input's tags {names}; a .flac keeps those"
            ));
        }
        if has_lost_ixml {
            notices.note("the input's iXML is damaged, so the output leaves it out".into());
        }
        if has_no_layout {
            notices.note(format!(
                "these {} channels are marked as no speakers', but ffmpeg and some players take \
                 them for surround sound in a FLAC; a .wav is safer",
                format.channels
            ));
        }
        if quantiser.clipped_samples > 0 {
            let (count, peak_db) = (
                counted(quantiser.clipped_samples as usize, "sample"),
                20.0 * quantiser.peak.log10(),
            );
            notices.warn(format!(
                "{count} clipped in {}: the peak is {peak_db:+.1} dBFS. Lower the level, or write f32 WAV",
                name.display()
            ));
        }
        Ok(frames)
    }
}

/// With no mask, FLAC gives three to eight channels the speakers of surround sound.
fn flac_mask(tags: &FileTags, format: Format) -> Option<u32> {
    match tags.speakers {
        Some(Speakers::Mask(mask)) => Some(mask),
        _ => (format.channels > 2).then_some(0),
    }
}

/// For a file that is not FLAC.
fn header(
    file_type: FileType,
    format: Format,
    samples: SampleFormat,
    tags: &FileTags,
    frames: Option<u64>,
) -> Vec<u8> {
    let header = if file_type == FileType::Aiff { aiff_header::header } else { wav_header::header };
    header(format, samples, tags, frames)
}
