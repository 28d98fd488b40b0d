//! Any bytes as a WAV file, in each of its containers.

#![no_main]

use std::io::Cursor;
use std::path::Path;

use velour_files::Notices;
use velour_files::audio::AudioReader;
use velour_files::stream::Clip;

const SIGNATURES: [(&[u8], &[u8]); 4] = [
    (b"RIFF", b"WAVE"),
    (b"RF64", b"WAVE"),
    (b"RIFX", b"WAVE"),
    (b"riff", &[0xa5, 0xd6, 0x28, 0xdb]),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (Some(size), Some(rest)) = (bytes.get(4..8), bytes.get(12..)) else { return };
    // Without a signature the bytes would go to another crate's decoders.
    let (name, form) = SIGNATURES[usize::from(bytes[0]) % SIGNATURES.len()];
    let file = Cursor::new([name, size, form, rest].concat());
    let opened = AudioReader::from_read(file, Path::new("fuzz.wav"), &Notices::ignored());
    if let Ok(clip) = opened.and_then(|mut reader| Clip::collect(&mut reader)) {
        assert!(
            clip.samples.len() <= bytes.len() && clip.samples.len() % clip.format.channels == 0
        );
        assert!(clip.samples.iter().all(|sample| sample.is_finite()));
    }
});
