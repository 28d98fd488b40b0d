//! Unsigned numbers of up to eight bytes.

pub(super) fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, shift_in)
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, shift_in)
}

fn shift_in(number: u64, &byte: &u8) -> u64 {
    number << 8 | u64::from(byte)
}
