//! Every kind of file but plain WAV, through symphonia. A header's length only tells where the
//! encoder's padding is: a file is read for as long as it holds audio.

mod edit_list;
mod padding;
mod part;
mod repaired;

use std::io::{self, Read};

use symphonia::core::errors::Error;
use symphonia::core::formats::FormatReader;
use symphonia::core::formats::probe::Hint;
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;

use self::edit_list::EditListEntry;
use self::part::EncodedPart;
use super::decoder::{Decoder, Gaps};
use super::tags::FileTags;
use super::text_tags::TextTag;
use crate::error::{malformed, unsupported};
use crate::stream::Format;

/// So many packets in a row that cannot be decoded are no passing damage.
const MAX_BAD_PACKETS: usize = 200;
/// Other bytes can look like an MP3 frame by chance, but not like so many in a row.
const MAX_STRANGE_FRAMES: usize = 8;
const CHANGE: &str = "its rate or its number of channels changes";

/// What a file's first bytes say about how to open it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wrapper {
    Aiff,
    Caf,
    Mp4,
    /// Ogg, FLAC and WAV, which need no help.
    Sound,
    /// Frames with nothing around them. Given a length, symphonia would guess theirs from it.
    None,
}

impl Wrapper {
    pub fn of(start: &[u8]) -> Self {
        match (start.get(..4), start.get(4..8)) {
            (Some(b"FORM"), _) => Self::Aiff,
            (Some(b"caff"), _) => Self::Caf,
            (_, Some(b"ftyp" | b"moov" | b"mdat" | b"wide")) => Self::Mp4,
            (Some(b"OggS" | b"fLaC" | b"RIFF"), _) => Self::Sound,
            _ => Self::None,
        }
    }

    /// Whether a file that begins with `start` can only be read with all of it at hand.
    pub fn needs_whole_file(start: &[u8]) -> bool {
        match Self::of(start) {
            Self::Aiff => start.get(4..8) == Some(&[0; 4]),
            wrapper => matches!(wrapper, Self::Caf | Self::Mp4),
        }
    }
}

pub(super) struct Decoded {
    /// `None` after the end.
    container: Option<Box<dyn FormatReader>>,
    part: EncodedPart,
    tags: FileTags,
    /// The frames that earlier parts gave.
    earlier_frames: u64,
    gaps: Gaps,
    /// Since the last good packet: the frames and the count of the bad ones.
    lost: (u64, usize),
    strange_frames: usize,
    is_cut_short: bool,
}

impl Decoded {
    pub fn from_file(mut file: Box<dyn MediaSource>, wrapper: Wrapper) -> io::Result<Self> {
        match wrapper {
            Wrapper::Aiff | Wrapper::Caf => {
                let mend = if wrapper == Wrapper::Aiff { repaired::aiff } else { repaired::caf };
                let file = mend(file)?;
                let is_cut_short = file.is_cut_short;
                Ok(Self { is_cut_short, ..Self::open(Box::new(file), &[])? })
            }
            Wrapper::Mp4 => {
                let edits = edit_list::read(&mut file)?;
                Self::open(file, &edits)
            }
            Wrapper::Sound => Self::open(file, &[]),
            Wrapper::None => Self::from_stream(file),
        }
    }

    pub fn from_stream(source: impl Read + Send + Sync + 'static) -> io::Result<Self> {
        Self::open(Box::new(ReadOnlySource::new(source)), &[])
    }

    fn open(source: Box<dyn MediaSource>, edits: &[EditListEntry]) -> io::Result<Self> {
        let mut container = probe(MediaSourceStream::new(source, Default::default()))?;
        let part = EncodedPart::new(&*container, edits)?;
        let speakers = part.speakers(&mut *container);
        Ok(Self {
            tags: FileTags { speakers, ..text_tags(&mut *container) },
            container: Some(container),
            part,
            earlier_frames: 0,
            gaps: Gaps::default(),
            lost: (0, 0),
            strange_frames: 0,
            is_cut_short: false,
        })
    }

    /// Goes on with the next of several files that were joined.
    fn begin(&mut self, mut next: EncodedPart, samples: &mut Vec<f32>) -> io::Result<()> {
        if next.format != self.part.format {
            return Err(malformed(CHANGE));
        }
        next.follow(&mut self.part, samples);
        self.earlier_frames += std::mem::replace(&mut self.part, next).trimmer.frames_given();
        Ok(())
    }

    fn take(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> io::Result<()> {
        if self.part.is_strange(packet) {
            self.strange_frames += 1;
            let is_change = self.strange_frames > MAX_STRANGE_FRAMES;
            return if is_change { Err(malformed(CHANGE)) } else { Ok(()) };
        }
        self.strange_frames = 0;
        let Some(decoded) = self.part.decode(packet) else {
            self.lost = (self.lost.0 + self.part.packet_frames(), self.lost.1 + 1);
            let is_hopeless = self.lost.1 > MAX_BAD_PACKETS;
            return if is_hopeless {
                Err(malformed("its audio cannot be decoded"))
            } else {
                Ok(())
            };
        };
        // Silence keeps what follows in its place.
        let (frames @ 1.., _) = std::mem::take(&mut self.lost) else {
            self.part.trimmer.pass(&decoded, samples);
            return Ok(());
        };
        self.gaps.add(self.earlier_frames + self.part.trimmer.frames_given(), frames);
        let silence = vec![0.0; frames as usize * self.part.format.channels];
        self.part.trimmer.pass(&[silence, decoded].concat(), samples);
        Ok(())
    }

    fn end(&mut self) -> io::Result<bool> {
        self.container = None;
        match self.lost {
            _ if self.is_cut_short => Err(malformed("it ends before its audio does")),
            (0, _) => Ok(false),
            _ => Err(malformed("the rest cannot be decoded")),
        }
    }
}

impl Decoder for Decoded {
    fn format(&self) -> Format {
        self.part.format
    }

    fn declared_frames(&self) -> Option<u64> {
        self.part.declared_frames().map(|frames| frames.saturating_add(self.earlier_frames))
    }

    fn tags(&self) -> FileTags {
        self.tags.clone()
    }

    fn is_lossy(&self) -> bool {
        self.part.is_lossy()
    }

    fn gaps(&self) -> Gaps {
        self.gaps
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> io::Result<bool> {
        if let Some(container) = self.container.take_if(|_| self.part.is_over()) {
            self.container = probe(container.into_inner()).ok();
            // What follows the last MP3 is only tags.
            let next = self.container.as_deref().and_then(|next| EncodedPart::new(next, &[]).ok());
            let Some(next) = next else { return self.end() };
            self.begin(next, samples)?;
        }
        let Some(container) = &mut self.container else { return Ok(false) };
        match container.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.part.track => {
                self.take(&packet, samples)?
            }
            Ok(Some(_)) => {}
            Ok(None) => return self.end(),
            Err(Error::ResetRequired) => {
                let next = EncodedPart::new(&**container, &[])?;
                self.begin(next, samples)?;
            }
            Err(error) => return Err(io_error(error)),
        }
        Ok(true)
    }
}

fn text_tags(container: &mut dyn FormatReader) -> FileTags {
    let has_comments = ["flac", "ogg"].contains(&container.format_info().short_name);
    let (mut metadata, mut tags) = (container.metadata(), FileTags::default());
    if let Some(revision) = metadata.skip_to_latest() {
        let tracks = revision.per_track.iter().map(|track| &track.metadata);
        let parts = || tracks.clone().chain([&revision.media]);
        let all = parts().flat_map(|part| &part.tags);
        tags.text = all.filter_map(|tag| TextTag::from_decoded(tag, has_comments)).collect();
        tags.text.dedup();
        tags.others.extend(parts().any(|part| !part.visuals.is_empty()).then_some("pictures"));
    }
    tags
}

fn probe(stream: MediaSourceStream<'static>) -> io::Result<Box<dyn FormatReader>> {
    let probe = symphonia::default::get_probe();
    probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(|error| {
        match error {
            Error::Unsupported(what) if what.contains("probe") => {
                unsupported("it is not WAV, AIFF, CAF, FLAC, Ogg Vorbis, MP3, AAC or ALAC")
            }
            Error::Unsupported(what) if what.contains("missing moov") => {
                malformed("it is cut short, before the index of its audio")
            }
            other => io_error(other),
        }
    })
}

fn io_error(error: Error) -> io::Error {
    // Each of symphonia's messages starts with the name of its module.
    let plain = |message: &'static str| message.split_once(": ").map_or(message, |parts| parts.1);
    match error {
        Error::IoError(error) => error,
        Error::Unsupported(what) => unsupported(format!(
            "it is stored in a way that Velour does not read ({})",
            plain(what)
        )),
        Error::DecodeError(what) => malformed(format!("it is damaged ({})", plain(what))),
        other => malformed(other.to_string()),
    }
}
