//! AIFF, CAF, FLAC, Ogg Vorbis and MP3, through symphonia.

use std::io;

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

use super::decoder::Decoder;
use crate::error::malformed;
use crate::stream::Format;

pub(super) struct Decoded {
    container: Box<dyn FormatReader>,
    codec: Box<dyn AudioDecoder>,
    track: u32,
    format: Format,
    declared_frames: Option<u64>,
}

impl Decoded {
    pub fn open(source: Box<dyn MediaSource>) -> io::Result<Self> {
        let stream = MediaSourceStream::new(source, Default::default());
        let container = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
            .map_err(|error| match error {
                Error::Unsupported(_) => {
                    malformed("it is not WAV, AIFF, CAF, FLAC, Ogg Vorbis or MP3")
                }
                other => io_error(other),
            })?;
        let no_audio = || malformed("it holds no audio that can be decoded");
        let track = container.default_track(TrackType::Audio).ok_or_else(no_audio)?;
        let parameters = track
            .codec_params
            .as_ref()
            .and_then(|parameters| parameters.audio())
            .ok_or_else(no_audio)?;
        let format = Format {
            rate_hz: parameters.sample_rate.ok_or_else(no_audio)?,
            channels: parameters.channels.as_ref().ok_or_else(no_audio)?.count(),
        };
        let codec = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &AudioDecoderOptions::default())
            .map_err(io_error)?;
        let (track, declared_frames) = (track.id, track.num_frames);
        Ok(Self { container, codec, track, format, declared_frames })
    }
}

impl Decoder for Decoded {
    fn format(&self) -> Format {
        self.format
    }

    fn declared_frames(&self) -> Option<u64> {
        self.declared_frames
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> io::Result<bool> {
        let Some(packet) = self.container.next_packet().map_err(io_error)? else {
            return Ok(false);
        };
        if packet.track_id == self.track {
            let buffer = self.codec.decode(&packet).map_err(io_error)?;
            if buffer.spec().channels().count() != self.format.channels {
                return Err(malformed("its number of channels changes"));
            }
            let start = samples.len();
            samples.resize(start + buffer.samples_interleaved(), 0.0);
            buffer.copy_to_slice_interleaved(&mut samples[start..]);
        }
        Ok(true)
    }
}

fn io_error(error: Error) -> io::Error {
    match error {
        Error::IoError(error) => error,
        other => malformed(other.to_string()),
    }
}
