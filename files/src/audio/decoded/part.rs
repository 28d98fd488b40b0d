//! One encoding from its start to its end. A file has several if it was joined from others.

use std::io;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioDecoder, AudioDecoderOptions};
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::packet::Packet;

use super::edit_list::EditListEntry;
use super::padding::{MAX_PADDING, Trimmer};
use crate::audio::speaker_layout::Speakers;
use crate::audio::tags::FLAC_MASK_TAG;
use crate::error::unsupported;
use crate::stream::Format;

const UNREAD: [(AudioCodecId, &str); 7] = [
    (CODEC_ID_OPUS, "Opus"),
    (CODEC_ID_AAC, "HE-AAC, or AAC with over two channels"),
    (CODEC_ID_AC3, "AC-3"),
    (CODEC_ID_EAC3, "E-AC-3"),
    (CODEC_ID_SPEEX, "Speex"),
    (CODEC_ID_MP1, "MPEG Layer 1"),
    (CODEC_ID_DCA, "DTS"),
];

pub(super) struct EncodedPart {
    pub track: u32,
    pub format: Format,
    pub trimmer: Trimmer,
    codec: Box<dyn AudioDecoder>,
    id: AudioCodecId,
    declared_frames: Option<u64>,
    /// With their padding: those that an MP3's header counts, and those that have come.
    counted_frames: Option<u64>,
    frames: u64,
    packet_frames: u64,
    /// The bits of an MP3 frame's header that stay the same throughout.
    kind: Option<(u8, u8, bool)>,
}

impl EncodedPart {
    pub fn new(container: &dyn FormatReader, edits: &[EditListEntry]) -> io::Result<Self> {
        let no_audio = || unsupported("it holds no audio that Velour reads");
        let track = container.default_track(TrackType::Audio).ok_or_else(no_audio)?;
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
        let (parameters, mut options) =
            (parameters.ok_or_else(no_audio)?, AudioDecoderOptions::default());
        let id = parameters.codec;
        let is_padded = [CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_ALAC].contains(&id);
        options.gapless = !is_padded;
        let unread = |_| match UNREAD.iter().find(|known| known.0 == id) {
            Some((_, name)) => unsupported(format!("it is {name}, which Velour does not read")),
            None => no_audio(),
        };
        let codec = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &options)
            .map_err(unread)?;
        // A codec's own header is right where MP4's is not, as over 65,535 Hz.
        let spec = Some(codec.last_decoded().spec().clone()).filter(|spec| spec.rate() > 0);
        let format = match spec {
            Some(spec) => Format { rate_hz: spec.rate(), channels: spec.channels().count() },
            None => Format {
                rate_hz: parameters.sample_rate.ok_or_else(no_audio)?,
                channels: parameters.channels.as_ref().ok_or_else(no_audio)?.count(),
            },
        };

        let (delay, frames) =
            (track.delay.unwrap_or(0).into(), track.num_frames.filter(|&frames| frames > 0));
        let (trimmer, declared_frames) = match edits.iter().find(|edit| edit.track == track.id) {
            _ if !is_padded => (Trimmer::new(format, 0, None), frames),
            None => (Trimmer::new(format, delay, frames), frames),
            Some(edit) => {
                let trimmer = edit.trimmer(format, frames);
                let frames = trimmer.length();
                (trimmer, frames)
            }
        };
        let padding = delay + u64::from(track.padding.unwrap_or(0));
        let is_bare_mp3 = id == CODEC_ID_MP3 && container.format_info().short_name == "mp3";
        Ok(Self {
            track: track.id,
            format,
            trimmer,
            codec,
            id,
            declared_frames,
            counted_frames: frames.filter(|_| is_bare_mp3).map(|frames| frames + padding),
            frames: 0,
            packet_frames: 0,
            kind: None,
        })
    }

    /// Where the channels go, if the file says so and there are more than two.
    pub fn speakers(&self, container: &mut dyn FormatReader) -> Option<Speakers> {
        let metadata = container.metadata();
        let mut tags = metadata.current().into_iter().flat_map(|revision| &revision.media.tags);
        if let Some(tag) = tags.find(|tag| tag.raw.key.eq_ignore_ascii_case(FLAC_MASK_TAG)) {
            let digits = tag.raw.value.to_string().to_lowercase();
            let mask = u32::from_str_radix(digits.trim_start_matches("0x"), 16).ok()?;
            return Speakers::from_mask(mask, self.format.channels);
        }
        // For the other codecs, symphonia makes positions up.
        let has_order = [CODEC_ID_FLAC, CODEC_ID_VORBIS, CODEC_ID_ALAC].contains(&self.id);
        match self.codec.last_decoded().spec().channels() {
            Channels::Positioned(positions) if has_order && self.format.channels > 2 => {
                Speakers::from_mask(positions.bits().try_into().ok()?, self.format.channels)
            }
            _ => None,
        }
    }

    pub fn is_lossy(&self) -> bool {
        [CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_AAC, CODEC_ID_VORBIS].contains(&self.id)
    }

    /// An MP3 with no header of its own is only the rest of one whose header counts too few frames.
    pub fn follow(&mut self, before: &mut Self, samples: &mut Vec<f32>) {
        if self.id == CODEC_ID_MP3 && before.id == self.id && self.counted_frames.is_none() {
            std::mem::swap(&mut self.codec, &mut before.codec);
            before.trimmer.release(samples);
        }
    }

    /// Whether an MP3 has had all the frames that its header counts.
    pub fn is_over(&self) -> bool {
        self.counted_frames.is_some_and(|counted| self.frames >= counted)
    }

    pub fn declared_frames(&self) -> Option<u64> {
        // Some writers count the last packet as a full one.
        let given = self.trimmer.frames_given();
        let is_near = |declared: u64| {
            [CODEC_ID_AAC, CODEC_ID_ALAC].contains(&self.id)
                && declared.abs_diff(given) < MAX_PADDING
        };
        self.declared_frames.map(|declared| if is_near(declared) { given } else { declared })
    }

    /// Whether it is an MP3 frame of another version, rate or width than the first.
    pub fn is_strange(&mut self, packet: &Packet) -> bool {
        let (CODEC_ID_MP3, &[_, version, rate, mode, ..]) = (self.id, &packet.data[..]) else {
            return false;
        };
        let kind = (version & 0x1e, rate & 0x0c, mode >> 6 == 3);
        *self.kind.get_or_insert(kind) != kind
    }

    /// How long the latest packet is. A damaged one is taken to be like the one before.
    pub fn packet_frames(&self) -> u64 {
        self.packet_frames
    }

    /// Interleaved, unless the packet is damaged.
    pub fn decode(&mut self, packet: &Packet) -> Option<Vec<f32>> {
        let buffer = self.codec.decode(packet).ok();
        let buffer =
            buffer.filter(|buffer| buffer.spec().channels().count() == self.format.channels);
        self.packet_frames = match &buffer {
            Some(buffer) => buffer.frames() as u64,
            None if self.packet_frames == 0 => packet.dur.get().min(MAX_PADDING),
            None => self.packet_frames,
        };
        self.frames += self.packet_frames;
        let mut samples = Vec::new();
        buffer?.copy_to_vec_interleaved(&mut samples);
        Some(samples)
    }
}
