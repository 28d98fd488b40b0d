//! Arrays of numbers from the binary files that NumPy and MATLAB save.

mod encoding;
pub(crate) mod hdf5;
mod mat5;
mod mat73;
mod numpy;
mod variable;

use velour_core::Fault;

pub(crate) use self::variable::{Array, Request};

#[derive(Clone, Copy)]
pub(crate) enum ArrayFormat {
    Npy,
    Npz,
    /// MATLAB's `-v6` and `-v7`.
    Mat5,
    Mat73,
}

impl ArrayFormat {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes.get(124..128) {
            _ if bytes.starts_with(b"\x93NUMPY") => Some(Self::Npy),
            _ if numpy::is_archive(bytes) => Some(Self::Npz),
            Some(b"\0\x01IM" | b"\x01\0MI") => Some(Self::Mat5),
            Some(b"\0\x02IM" | b"\x02\0MI") => Some(Self::Mat73),
            // Its header is damaged, and would pass for a table.
            _ if bytes.starts_with(b"MATLAB 5") || bytes.starts_with(b"MATLAB 7") => {
                Some(Self::Mat5)
            }
            _ => None,
        }
    }

    pub fn read(self, bytes: &[u8], request: Request<'_>) -> Result<Array, Fault> {
        hdf5::catching_panics(|| match self {
            Self::Npy => numpy::read_single(bytes, request),
            Self::Npz => numpy::read_archive(bytes, request),
            Self::Mat5 => mat5::read(bytes, request),
            Self::Mat73 => mat73::read(bytes, request),
        })
    }
}
