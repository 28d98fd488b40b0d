//! Titles, artists and the like, as WAV's INFO list and FLAC's Vorbis comments hold them.

use symphonia::core::meta::{StandardTag, Tag};
use velour_core::text;

use super::byte_order::little_endian;

/// The name of a Vorbis comment, and the INFO chunk that means the same.
const FIELDS: [(&str, &str); 13] = [
    ("TITLE", "INAM"),
    ("ARTIST", "IART"),
    ("COPYRIGHT", "ICOP"),
    ("ALBUM", "IPRD"),
    ("COMMENT", "ICMT"),
    ("DATE", "ICRD"),
    ("GENRE", "IGNR"),
    ("TRACKNUMBER", "ITRK"),
    ("COMPOSER", "IMUS"),
    ("ENGINEER", "IENG"),
    ("KEYWORDS", "IKEY"),
    ("SUBJECT", "ISBJ"),
    ("LANGUAGE", "ILNG"),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct TextTag {
    /// That of a Vorbis comment, or of an INFO chunk that has no like.
    pub name: String,
    /// An INFO chunk does not tell its encoding, so between WAV files its bytes stay as they are.
    pub value: Vec<u8>,
}

impl TextTag {
    /// Those in the contents of a LIST chunk, after its type.
    pub fn from_info(mut list: &[u8]) -> Vec<Self> {
        let mut tags = Vec::new();
        while let Some((header, rest)) = list.split_first_chunk::<8>()
            && let Some((value, rest)) = rest.split_at_checked(little_endian(&header[4..]) as usize)
        {
            // ffmpeg has its own chunk for the track's number.
            let id = String::from_utf8_lossy(&header[..4]).replace("IPRT", "ITRK");
            let name = FIELDS.iter().find(|field| field.1 == id).map_or(&*id, |field| field.0);
            let value = value.split(|&byte| byte == 0).next().unwrap_or_default();
            // The software that wrote the input has not written the output.
            if is_info_id(&id) && id != "ISFT" && !value.is_empty() {
                tags.push(Self { name: name.into(), value: value.into() });
            }
            list = rest.strip_prefix(&[0]).unwrap_or(rest);
        }
        tags
    }

    /// `None` for one that tells how the input was encoded or how loud it is, or that has no name here.
    pub fn from_decoded(tag: &Tag, is_vorbis_comment: bool) -> Option<Self> {
        use StandardTag::*;
        let (key, raw) = (tag.raw.key.to_uppercase(), tag.raw.value.to_string());
        let (name, value) = match &tag.std {
            // symphonia takes AIFF's author for an encoder.
            _ if key == "AUTH" => ("ARTIST", raw),
            Some(Encoder(_) | EncoderSettings(_)) => return None,
            Some(TrackTitle(text)) => ("TITLE", text.to_string()),
            Some(Artist(text)) => ("ARTIST", text.to_string()),
            Some(AlbumArtist(text)) => ("ALBUMARTIST", text.to_string()),
            Some(Copyright(text)) => ("COPYRIGHT", text.to_string()),
            Some(License(text)) => ("LICENSE", text.to_string()),
            Some(Album(text)) => ("ALBUM", text.to_string()),
            Some(Comment(text) | Description(text)) => ("COMMENT", text.to_string()),
            Some(RecordingDate(text) | ReleaseDate(text)) => ("DATE", text.to_string()),
            Some(RecordingYear(year) | ReleaseYear(year)) => ("DATE", year.to_string()),
            Some(Genre(text)) => ("GENRE", text.to_string()),
            Some(TrackNumber(number)) => ("TRACKNUMBER", number.to_string()),
            Some(Composer(text)) => ("COMPOSER", text.to_string()),
            Some(Engineer(text)) => ("ENGINEER", text.to_string()),
            Some(IdentIsrc(text)) => ("ISRC", text.to_string()),
            _ if ["REPLAYGAIN", "R128", "WAVEFORMAT"]
                .iter()
                .any(|start| key.starts_with(start)) =>
            {
                return None;
            }
            _ if is_vorbis_comment
                && key.bytes().all(|byte| (b' '..=b'}').contains(&byte) && byte != b'=') =>
            {
                (&*key, raw)
            }
            _ => return None,
        };
        let value = value.trim_end_matches('\0');
        (!value.is_empty()).then(|| Self { name: name.into(), value: value.into() })
    }

    /// The INFO chunk that can hold it.
    pub fn info_id(&self) -> Option<[u8; 4]> {
        let known = FIELDS.iter().find(|field| field.0 == self.name).map(|field| field.1);
        let id = known.or(Some(&*self.name).filter(|name| is_info_id(name)))?;
        id.as_bytes().try_into().ok()
    }

    pub fn text(&self) -> String {
        text::decode(&self.value).into()
    }
}

fn is_info_id(name: &str) -> bool {
    name.len() == 4
        && name.starts_with('I')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
