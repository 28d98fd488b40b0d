//! Reads of a ring at an age that the kernel computes, as a modulated delay needs.

use crate::contract::TILE;

/// The pointers to a ring that the kernel writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RingPointers {
    /// The stream that writes it.
    pub cursor: u32,
    pub start: u32,
    /// This entry of the table holds a size, and no address.
    pub bytes: u32,
}

/// Neighbouring samples of a ring. The age of the oldest is in one lane of an operand.
///
/// The code rounds that age towards zero, and takes `max_age` for any outside `0..=max_age`. It goes
/// back as far from the cursor, and wraps an address that lies before the ring's start. So no
/// operand can make it leave the ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RingWindow {
    pub ring: RingPointers,
    pub max_age: u32,
    pub lane: u8,
}

impl RingWindow {
    pub const MAX_SAMPLES: usize = 4;

    /// The latest tile always lies just before the cursor.
    pub fn can_wrap(self) -> bool {
        self.max_age as usize > TILE
    }
}

/// The window whose address an encoder has in a register, and the register that its age came from.
#[derive(Default)]
pub(super) struct ReadHead(Option<(RingWindow, u8)>);

impl ReadHead {
    /// Returns whether the address has to be computed.
    pub fn move_to(&mut self, window: RingWindow, ages: u8) -> bool {
        self.0.replace((window, ages)) != Some((window, ages))
    }

    /// Call it after each instruction, with the register of its result.
    pub fn overwrite(&mut self, register: u8) {
        self.0.take_if(|known| known.1 == register);
    }
}
