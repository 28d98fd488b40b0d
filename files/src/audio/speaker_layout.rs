//! What the channels of a file are for.

use velour_core::Fault;
use velour_core::fault::counted;

/// Bits of WAV's channel mask, in whose order the channels come.
pub const LFE: u32 = 0x8;
pub const BACK_PAIR: u32 = 0x30;
pub const SIDE_PAIR: u32 = 0x600;
const FRONT_THREE: u32 = 0x7;
const TOP_CORNERS: u32 = 0x2_d000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Speakers {
    /// A bit for each, as WAV has them.
    Mask(u32),
    /// Ambisonics in the Furse–Malham convention.
    BFormat,
    /// Ambisonics in ACN order with SN3D weights. A file marks it as having no speakers.
    Ambix,
}

impl Speakers {
    pub const SURROUND_5_1: Self = Self::Mask(FRONT_THREE | LFE | BACK_PAIR);
    pub const SURROUND_7_1: Self = Self::Mask(FRONT_THREE | LFE | BACK_PAIR | SIDE_PAIR);
    pub const SURROUND_7_1_4: Self =
        Self::Mask(FRONT_THREE | LFE | BACK_PAIR | SIDE_PAIR | TOP_CORNERS);

    /// `None` for no speakers, and for those that mono and stereo have anyway.
    pub(super) fn from_mask(mask: u32, channels: usize) -> Option<Self> {
        (!matches!((mask, channels), (0, _) | (4, 1) | (3, 2))).then_some(Self::Mask(mask))
    }

    /// Refuses an output whose channels do not fit.
    pub fn check(self, channels: usize) -> Result<(), Fault> {
        let needed = match self {
            Self::Mask(mask) if mask.count_ones() as usize != channels => {
                counted(mask.count_ones() as usize, "channel")
            }
            Self::Ambix if channels < 4 || channels.isqrt().pow(2) != channels => {
                "4, 9, 16 or another square number of channels".into()
            }
            _ => return Ok(()),
        };
        Err(Fault::new(format!("the layout needs {needed}, and the output has {channels}"))
            .hint("a layout only marks the channels; the patch's outputs must provide them"))
    }
}
