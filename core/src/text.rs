//! Decodes text in the encodings that editors and spreadsheets save, and encodes it back.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a file tells whether it is text.
pub const SAMPLE_BYTES: usize = 2048;

/// Whether a file that starts so has control characters that no comment, string or padding explains.
pub fn is_binary(bytes: &[u8]) -> bool {
    let text = decode(&bytes[..bytes.len().min(SAMPLE_BYTES)]);
    let unpadded =
        Some(text.trim_end_matches('\0')).filter(|rest| !rest.is_empty()).unwrap_or(&text);
    let code =
        unpadded.lines().flat_map(|line| line.chars().take_while(|c| !['#', '"'].contains(c)));
    code.filter(|&c| (c.is_control() && !c.is_whitespace()) || c == '\u{fffd}').count() >= 4
}

/// From UTF-8, UTF-16 or Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    encoding_of(bytes).0.decode(bytes).0
}

/// `text`, whose lines end in `\n`, in the encoding and with the line ends of the file `original`.
/// There is none if that file has bytes that stand for no character, which would be lost.
pub fn encode_like(original: &[u8], text: &str) -> Option<Vec<u8>> {
    let (encoding, mark_bytes) = encoding_of(original);
    let (mark, rest) = original.split_at(mark_bytes);
    let before = encoding.decode_without_bom_handling_and_without_replacement(rest)?;
    let is_windows = before.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
    let text = if is_windows { &text.replace('\n', "\r\n") } else { text };
    let encoded = match encoding {
        wide if wide == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        wide if wide == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        narrow => narrow.encode(text).0.into_owned(),
    };
    Some([mark, &encoded].concat())
}

/// With the length of its byte-order mark. Statistical detectors are made for prose: chardetng takes
/// `delay(500µs)` in Windows-1252 for Big5, and knows no UTF-16 without a mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    // Patches and tables are mostly ASCII, which in UTF-16 leaves every other byte zero.
    let zeros_from =
        |first: usize| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let guess = || match () {
        () if zeros_from(1) > bytes.len() / 4 => UTF_16LE,
        () if zeros_from(0) > bytes.len() / 4 => UTF_16BE,
        () if str::from_utf8(bytes).is_ok() => UTF_8,
        () => WINDOWS_1252,
    };
    Encoding::for_bom(bytes).unwrap_or_else(|| (guess(), 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_symbols_among_code_are_read_as_they_were_saved() {
        for text in ["delay(5µs) -> delay(3µs) -> delay(7µs)", "2×x", "time (µs)\n1"] {
            let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
            let narrow = text.chars().map(|symbol| symbol as u8).collect();
            let forms: [Vec<u8>; 4] =
                [text.into(), narrow, wide(u16::to_le_bytes), wide(u16::to_be_bytes)];
            forms.iter().for_each(|bytes| assert_eq!(decode(bytes), text));
        }
    }
}
