//! Text, however an editor or a spreadsheet saved it.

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
    // Patches and tables are mostly ASCII, which in UTF-16 leaves every other byte zero.
    let zeros_from =
        |first: usize| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let guess: &Encoding = if zeros_from(1) > bytes.len() / 4 {
        UTF_16LE
    } else if zeros_from(0) > bytes.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    };
    // A byte-order mark overrides the guess.
    guess.decode(bytes).0
}
