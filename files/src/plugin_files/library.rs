//! A built library, and the system that it is for.

use std::path::Path;
use std::{fmt, fs};

use super::attachment::Attachment;
use crate::error::{Failure, Result};
use crate::inputs;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    Linux(Cpu),
    /// One file there can hold the code for both CPUs.
    MacOs,
    Windows(Cpu),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cpu {
    X86_64,
    Arm64,
}

impl Platform {
    pub const OWN: Self = {
        let cpu = if cfg!(target_arch = "aarch64") { Cpu::Arm64 } else { Cpu::X86_64 };
        match () {
            () if cfg!(windows) => Self::Windows(cpu),
            () if cfg!(target_os = "macos") => Self::MacOs,
            () => Self::Linux(cpu),
        }
    };
    pub(super) const ALL: [Self; 5] = [
        Self::Linux(Cpu::X86_64),
        Self::Linux(Cpu::Arm64),
        Self::MacOs,
        Self::Windows(Cpu::X86_64),
        Self::Windows(Cpu::Arm64),
    ];

    /// By the header of an ELF, a Mach-O or a PE file.
    fn of(library: &[u8]) -> Option<Self> {
        let at = |offset: usize| library.get(offset..);
        match library {
            [0x7f, b'E', b'L', b'F', ..] => match at(18)? {
                [0x3e, 0, ..] => Some(Self::Linux(Cpu::X86_64)),
                [0xb7, 0, ..] => Some(Self::Linux(Cpu::Arm64)),
                _ => None,
            },
            [0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, ..] => Some(Self::MacOs),
            [b'M', b'Z', ..] => match at(u32::from_le_bytes(*at(60)?.first_chunk()?) as usize)? {
                [b'P', b'E', 0, 0, 0x64, 0x86, ..] => Some(Self::Windows(Cpu::X86_64)),
                [b'P', b'E', 0, 0, 0x64, 0xaa, ..] => Some(Self::Windows(Cpu::Arm64)),
                _ => None,
            },
            _ => None,
        }
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Linux(Cpu::X86_64) => "Linux on x86-64",
            Self::Linux(Cpu::Arm64) => "Linux on ARM",
            Self::MacOs => "macOS",
            Self::Windows(Cpu::X86_64) => "Windows on x86-64",
            Self::Windows(Cpu::Arm64) => "Windows on ARM",
        })
    }
}

/// The loader, with no patch of its own.
pub struct PluginLibrary {
    pub platform: Platform,
    pub(super) bytes: Vec<u8>,
}

impl PluginLibrary {
    pub fn read(path: &Path) -> Result<Self> {
        inputs::record(path);
        let bytes = fs::read(path).map_err(|error| Failure::reading(path, error))?;
        match Platform::of(&bytes) {
            Some(platform) if Attachment::read(path)?.is_none() => Ok(Self { platform, bytes }),
            _ => Err(Failure::reading(path, "it is not the plug-in that `scripts/plugin` builds")),
        }
    }
}
