//! The encodings of a sample in a WAV file.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Encoding {
    Unsigned8,
    /// Left-justified in this many bytes, from 2 to 8.
    Signed(usize),
    Float32,
    Float64,
    ALaw,
    MuLaw,
}

pub(super) const TAG_PCM: u16 = 1;
pub(super) const TAG_FLOAT: u16 = 3;
pub(super) const TAG_EXTENSIBLE: u16 = 0xfffe;
/// What follows the tag in the GUID of an extensible format.
pub(super) const USUAL_TAIL: [u8; 14] =
    [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
pub(super) const B_FORMAT_TAIL: [u8; 14] =
    [0, 0, 0x21, 0x07, 0xd3, 0x11, 0x86, 0x44, 0xc8, 0xc1, 0xca, 0, 0, 0];

impl Encoding {
    pub fn from_tag(tag: u16, bytes: usize) -> Option<Self> {
        Some(match (tag, bytes) {
            (TAG_PCM, 1) => Self::Unsigned8,
            (TAG_PCM, 2..=8) => Self::Signed(bytes),
            (TAG_FLOAT, 4) => Self::Float32,
            (TAG_FLOAT, 8) => Self::Float64,
            (6, 1) => Self::ALaw,
            (7, 1) => Self::MuLaw,
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Unsigned8 | Self::ALaw | Self::MuLaw => 1,
            Self::Signed(bytes) => bytes,
            Self::Float32 => 4,
            Self::Float64 => 8,
        }
    }

    /// Appends the samples in `data`, which is little-endian.
    pub fn decode(self, data: &[u8], samples: &mut Vec<f32>) {
        match self {
            Self::Unsigned8 => {
                samples.extend(data.iter().map(|&byte| (f32::from(byte) - 128.0) / 128.0))
            }
            // With a constant width, the usual ones are vectorised.
            Self::Signed(2) => decode_signed(data, 2, samples),
            Self::Signed(3) => decode_signed(data, 3, samples),
            Self::Signed(4) => decode_signed(data, 4, samples),
            Self::Signed(bytes) => decode_signed(data, bytes, samples),
            Self::Float32 => {
                samples.extend(data.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)))
            }
            Self::Float64 => samples
                .extend(data.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes) as f32)),
            Self::ALaw => samples.extend(data.iter().map(|&byte| a_law(byte))),
            Self::MuLaw => samples.extend(data.iter().map(|&byte| mu_law(byte))),
        }
    }
}

#[inline(always)]
fn decode_signed(data: &[u8], bytes: usize, samples: &mut Vec<f32>) {
    let start = samples.len();
    samples.resize(start + data.len() / bytes, 0.0);
    for (sample, own) in samples[start..].iter_mut().zip(data.chunks_exact(bytes)) {
        let word = own.iter().fold(0, |word: u64, &byte| word >> 8 | u64::from(byte) << 56) as i64;
        *sample = match bytes {
            ..=4 => (word >> 32) as i32 as f32 / 2f32.powi(31),
            _ => word as f32 / 2f32.powi(63),
        };
    }
}

/// ITU-T G.711: a sign, three bits of segment and four of step, with the even bits inverted.
fn a_law(byte: u8) -> f32 {
    let code = i32::from(byte ^ 0x55);
    let (segment, step) = (code >> 4 & 7, code & 15);
    let magnitude = if segment == 0 { 2 * step + 1 } else { (2 * step + 33) << (segment - 1) };
    (if code >= 128 { magnitude } else { -magnitude }) as f32 / 4096.0
}

/// ITU-T G.711: the same fields, with all bits inverted.
fn mu_law(byte: u8) -> f32 {
    let code = i32::from(!byte);
    let magnitude = ((2 * (code & 15) + 33) << (code >> 4 & 7)) - 33;
    (if code >= 128 { -magnitude } else { magnitude }) as f32 / 8192.0
}
