//! Tells a WAV file that git or an FTP client has taken for text.

use std::io::{self, BufReader, Read};

use crate::error::malformed;

/// Samples hold that many line feeds, each after a return, only once in four thousand million.
const FEWEST_LINES: u64 = 4;

/// Refuses a file that has gained a return before each line feed, which turns its samples to noise.
/// A sound file is read only up to its first lone line feed.
pub(super) fn check(mut file: impl Read, length: u64) -> io::Result<()> {
    let mut header = [[0; 4]; 2];
    let (Ok(()), [[b'R', b'I', b'F', b'F'], size]) =
        (file.read_exact(header.as_flattened_mut()), header)
    else {
        return Ok(());
    };
    let gained = length.saturating_sub(8 + u64::from(u32::from_le_bytes(size)));
    if gained < FEWEST_LINES {
        return Ok(());
    }
    let (mut lines, mut before) = (0, 0);
    for byte in BufReader::new(file).bytes() {
        match [std::mem::replace(&mut before, byte?), before] {
            [b'\r', b'\n'] => lines += 1,
            [_, b'\n'] => return Ok(()),
            _ => {}
        }
    }
    // The few that had a return already have gained none.
    if (lines - lines / 4..=lines).contains(&gained) {
        return Err(malformed(
            "its line ends have been changed as if it were text; for git, put `*.wav binary` in .gitattributes and add the original again",
        ));
    }
    Ok(())
}
