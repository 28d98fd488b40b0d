//! The general registers, and loads and stores, whose offsets have only a few bits.

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler};

use crate::kernel::program::{Breadth, Place};
use crate::kernel::registers::Allocation;

/// The arguments are moved to registers that a call leaves alone.
pub(super) const OWN: u8 = 19;
pub(super) const POINTERS: u8 = 20;
pub(super) const ROW: u8 = 21;
/// The bytes of each stream that are done, and that are to be done.
pub(super) const DONE: u8 = 22;
pub(super) const END: u8 = 23;
/// The first word that it points to is the function that runs errands.
pub(super) const CALLER: u8 = 24;
/// Without calls, this many from `x0` on are free to hold pointers. `x18` is the system's.
const SPARE: usize = 16;
const FETCHED: u8 = 16;
const NEAR: u8 = 17;
pub(super) const SAMPLE_BYTES: isize = size_of::<f32>() as isize;
const HALF_BYTES: isize = 4 * SAMPLE_BYTES;

/// A register and an offset.
#[derive(Clone, Copy)]
enum Address {
    /// Up to 4095 times the size of the access.
    Scaled(u8, u32),
    /// Within 256 bytes.
    Short(u8, i32),
}

impl Address {
    fn new(base: u8, bytes: isize, size: isize) -> Option<Self> {
        if bytes % size == 0 && (0..4096).contains(&(bytes / size)) {
            Some(Self::Scaled(base, bytes as u32))
        } else {
            (-256..256).contains(&bytes).then_some(Self::Short(base, bytes as i32))
        }
    }
}

/// The code so far, and what its general registers hold at that point.
pub(super) struct Encoder {
    pub code: VecAssembler<Aarch64Relocation>,
    pub breadth: Breadth,
    /// What the first ones point to.
    pinned: Vec<Place>,
    /// The origin that was last fetched from the table of pointers.
    fetched: Option<Place>,
    /// The address that was last worked out, as an origin and bytes.
    near: Option<(Place, isize)>,
}

impl Encoder {
    pub(super) fn new(breadth: Breadth, allocation: &Allocation) -> Self {
        let pinned = allocation.most_used_origins(SPARE);
        Self { code: VecAssembler::new(0), breadth, pinned, fetched: None, near: None }
    }

    /// One sample, or the four of one half.
    pub(super) fn load(&mut self, to: u8, place: Place, breadth: Breadth, half: u8) {
        match (self.address_of_half(place, breadth, half), breadth) {
            (Address::Scaled(base, bytes), Breadth::Scalar) => {
                put!(self.code, ldr S(to), [XSP(base), bytes])
            }
            (Address::Scaled(base, bytes), Breadth::Vector) => {
                put!(self.code, ldr Q(to), [XSP(base), bytes])
            }
            (Address::Short(base, bytes), Breadth::Scalar) => {
                put!(self.code, ldur S(to), [XSP(base), bytes])
            }
            (Address::Short(base, bytes), Breadth::Vector) => {
                put!(self.code, ldur Q(to), [XSP(base), bytes])
            }
        }
    }

    pub(super) fn store(&mut self, from: u8, place: Place, breadth: Breadth, half: u8) {
        match (self.address_of_half(place, breadth, half), breadth) {
            (Address::Scaled(base, bytes), Breadth::Scalar) => {
                put!(self.code, str S(from), [XSP(base), bytes])
            }
            (Address::Scaled(base, bytes), Breadth::Vector) => {
                put!(self.code, str Q(from), [XSP(base), bytes])
            }
            (Address::Short(base, bytes), Breadth::Scalar) => {
                put!(self.code, stur S(from), [XSP(base), bytes])
            }
            (Address::Short(base, bytes), Breadth::Vector) => {
                put!(self.code, stur Q(from), [XSP(base), bytes])
            }
        }
    }

    pub(super) fn prefetch(&mut self, place: Place, cache_lines: isize) {
        // Of the two forms, only the short one is used: no other offset is a multiple of this size.
        const ONLY_SHORT: isize = isize::MAX;
        const FOR_LOADING: u32 = 0;
        let (base, bytes) = match self.address(place, 64 * cache_lines, ONLY_SHORT) {
            Address::Scaled(base, bytes) => (base, bytes as i32),
            Address::Short(base, bytes) => (base, bytes),
        };
        put!(self.code, prfum FOR_LOADING, [XSP(base), bytes]);
    }

    pub(super) fn pin(&mut self) {
        for (register, origin) in (0..).zip(self.pinned.clone()) {
            self.fetch(register, origin);
        }
    }

    pub(super) fn move_streams(&mut self, bytes: isize) {
        self.add(DONE, DONE, bytes);
        for (register, origin) in (0..).zip(self.pinned.clone()) {
            if let Place::Stream(..) = origin {
                self.add(register, register, bytes);
            }
        }
    }

    pub(super) fn forget_addresses(&mut self) {
        (self.fetched, self.near) = (None, None);
    }

    /// `from` must not be [`NEAR`].
    pub(super) fn add(&mut self, to: u8, from: u8, bytes: isize) {
        let magnitude = bytes.unsigned_abs();
        match u32::try_from(magnitude) {
            Ok(0) if to == from => {}
            Ok(small @ ..4096) if bytes < 0 => put!(self.code, sub XSP(to), XSP(from), small),
            Ok(small @ ..4096) => put!(self.code, add XSP(to), XSP(from), small),
            _ => {
                self.near = None;
                self.set(NEAR, magnitude);
                match bytes {
                    ..0 => put!(self.code, sub X(to), X(from), X(NEAR)),
                    _ => put!(self.code, add X(to), X(from), X(NEAR)),
                }
            }
        }
    }

    pub(super) fn set(&mut self, register: u8, value: usize) {
        let bits = |shift: u32| u32::from((value >> shift) as u16);
        put!(self.code, movz X(register), bits(0));
        for shift in [16, 32, 48].into_iter().filter(|&shift| bits(shift) != 0) {
            put!(self.code, movk X(register), bits(shift), lsl shift);
        }
    }

    fn address_of_half(&mut self, place: Place, breadth: Breadth, half: u8) -> Address {
        let size = if breadth == Breadth::Scalar { SAMPLE_BYTES } else { HALF_BYTES };
        self.address(place, isize::from(half) * HALF_BYTES, size)
    }

    fn address(&mut self, place: Place, bytes_on: isize, size: isize) -> Address {
        let (origin, bytes) = (place.origin(), place.offset() * SAMPLE_BYTES + bytes_on);
        if let Some((_, known)) = self.near.filter(|near| near.0 == origin)
            && let Some(address) = Address::new(NEAR, bytes - known, size)
        {
            return address;
        }
        let base = self.base(origin);
        Address::new(base, bytes, size).unwrap_or_else(|| {
            self.add(NEAR, base, bytes);
            self.near = Some((origin, bytes));
            Address::Short(NEAR, 0)
        })
    }

    fn base(&mut self, origin: Place) -> u8 {
        match origin {
            Place::Own(_) => OWN,
            Place::Row(_) => ROW,
            _ if let Some(index) = self.pinned.iter().position(|&own| own == origin) => index as u8,
            _ => {
                if self.fetched.replace(origin) != Some(origin) {
                    self.fetch(FETCHED, origin);
                }
                FETCHED
            }
        }
    }

    fn fetch(&mut self, register: u8, origin: Place) {
        let (Place::Stream(pointer, _) | Place::Fixed(pointer, _)) = origin else { return };
        if pointer < 4096 {
            put!(self.code, ldr X(register), [XSP(POINTERS), pointer * 8]);
        } else {
            self.set(register, pointer as usize);
            put!(self.code, ldr X(register), [XSP(POINTERS), X(register), lsl 3]);
        }
        if let Place::Stream(..) = origin {
            put!(self.code, add X(register), X(register), X(DONE));
        }
    }
}
