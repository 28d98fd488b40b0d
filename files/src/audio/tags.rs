//! What a file says beside its samples, and how much of that survives a render.

use std::ops::Range;

use super::byte_order::little_endian;
use super::ixml::{self, rescaled};
use super::speaker_layout::Speakers;
use super::text_tags::TextTag;
use crate::notices::Notices;
use crate::stream::Format;

/// RFC 9639: the comment that gives a FLAC file's speakers.
pub(super) const FLAC_MASK_TAG: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";
/// Fields of `bext`, by EBU Tech 3285. The timecode counts samples since midnight.
const TIMECODE: Range<usize> = 338..346;
const VERSION: usize = 346;
const LOUDNESS: Range<usize> = 412..422;
const NO_LOUDNESS: [u8; 2] = [0xff, 0x7f];

#[derive(Clone, Debug, Default)]
pub struct FileTags {
    pub(super) bext: Option<Vec<u8>>,
    pub(super) ixml: Option<Vec<u8>>,
    pub(super) text: Vec<TextTag>,
    /// The ID3 chunk of a WAV.
    pub(super) id3: Option<Vec<u8>>,
    /// The format of the file that they come from, once they are carried over.
    pub(super) origin: Option<Format>,
    pub(super) speakers: Option<Speakers>,
    /// Whether the speakers are the output's own, and not the input's.
    pub(super) has_chosen_speakers: bool,
    /// What is never carried over, by its name in a message.
    pub(super) others: Vec<&'static str>,
}

impl FileTags {
    /// With `speakers`, if there are any, in place of the input's.
    #[must_use]
    pub fn with_speakers(self, speakers: Option<Speakers>) -> Self {
        Self {
            speakers: speakers.or(self.speakers),
            has_chosen_speakers: speakers.is_some(),
            ..self
        }
    }

    /// Those of the file `name`, for what is rendered from it.
    #[must_use]
    pub fn carried(mut self, name: &str, from: Format, to: Format, notices: &Notices) -> Self {
        if let Some(bext) = self.bext.as_mut().filter(|bext| bext.len() >= LOUDNESS.end) {
            let frames = rescaled(little_endian(&bext[TIMECODE]), from, to);
            bext[TIMECODE].copy_from_slice(&frames.to_le_bytes());
            let has_loudness = bext[VERSION] >= 2;
            let figures = bext[LOUDNESS].as_chunks_mut().0;
            if has_loudness && figures.iter().any(|figure| ![[0, 0], NO_LOUDNESS].contains(figure))
            {
                figures.fill(NO_LOUDNESS);
                self.others.push("loudness figures");
            }
        }
        self.origin = Some(from);
        if self
            .speakers
            .take_if(|_| from.channels != to.channels && !self.has_chosen_speakers)
            .is_some()
        {
            self.others.push("channel layout");
        }
        if !self.others.is_empty() {
            notices
                .note(format!("the output leaves out the {} of {name}", self.others.join(" and ")));
        }
        self
    }

    /// Makes the iXML that is carried over describe the output. False if it is damaged, and left out.
    pub(super) fn update_ixml(&mut self, to: Format, bits: u16) -> bool {
        let (Some(xml), Some(from)) = (&self.ixml, self.origin) else { return true };
        self.ixml = ixml::updated(xml, from, to, bits);
        self.ixml.is_some()
    }

    /// The names of the text tags that WAV has no place for.
    pub(super) fn beyond_wav(&self) -> Vec<&str> {
        self.text.iter().filter(|tag| tag.info_id().is_none()).map(|tag| &*tag.name).collect()
    }

    /// What FLAC or AIFF has no place for.
    pub(super) fn only_in_wav(&self, keeps_id3: bool) -> Vec<&'static str> {
        let all = [
            (self.bext.is_some(), "timecode (bext)"),
            (self.ixml.is_some(), "iXML"),
            (self.id3.is_some() && !keeps_id3 && self.text.is_empty(), "ID3 chunk"),
            (self.speakers == Some(Speakers::BFormat), "B-format mark"),
        ];
        all.into_iter().filter(|tag| tag.0).map(|tag| tag.1).collect()
    }
}
