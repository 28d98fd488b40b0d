//! The general-purpose registers, and the addressing modes of loads and stores.

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler};

use crate::jit::program::{Address, SimdMode};
use crate::jit::register_allocator::Allocation;
use crate::jit::ring_window::{ReadHead, RingWindow};

/// The arguments are moved to callee-saved registers.
pub(super) const SCRATCH_BASE: u8 = 19;
pub(super) const POINTERS: u8 = 20;
pub(super) const ROW: u8 = 21;
/// The loop's counter and its end, as byte offsets into the streams.
pub(super) const DONE: u8 = 22;
pub(super) const END: u8 = 23;
/// The first word that it points to is the function that runs callbacks.
pub(super) const CALLER: u8 = 24;
/// Without calls, this many from `x0` on are free to hold pointers. `x18` is the system's.
const SPARE: usize = 16;
/// The last of those has the address of a gather's window.
pub(super) const HEAD: u8 = 15;
const FETCHED: u8 = 16;
const NEAR: u8 = 17;
pub(super) const SAMPLE_BYTES: isize = size_of::<f32>() as isize;
const HALF_BYTES: isize = 4 * SAMPLE_BYTES;

/// A register and an offset.
#[derive(Clone, Copy)]
enum AddressMode {
    /// Up to 4095 times the size of the access.
    Scaled(u8, u32),
    /// Within 256 bytes.
    Short(u8, i32),
}

impl AddressMode {
    fn new(base: u8, bytes: isize, size: isize) -> Option<Self> {
        if bytes % size == 0 && (0..4096).contains(&(bytes / size)) {
            Some(Self::Scaled(base, bytes as u32))
        } else {
            (-256..256).contains(&bytes).then_some(Self::Short(base, bytes as i32))
        }
    }
}

/// The code so far, and what its general registers hold at that point.
pub(super) struct ArmEncoder {
    pub code: VecAssembler<Aarch64Relocation>,
    pub mode: SimdMode,
    /// The base addresses that are kept in the first registers.
    pinned: Vec<Address>,
    /// The origin that was last fetched from the table of pointers.
    fetched: Option<Address>,
    /// The address that was last computed, as an origin and bytes.
    near: Option<(Address, isize)>,
    pub head: ReadHead,
}

impl ArmEncoder {
    pub(super) fn new(mode: SimdMode, allocation: &Allocation) -> Self {
        let pinned = allocation.most_used_origins(SPARE);
        Self {
            code: VecAssembler::new(0),
            mode,
            pinned,
            fetched: None,
            near: None,
            head: ReadHead::default(),
        }
    }

    /// One sample, or the four of one half.
    pub(super) fn load(&mut self, to: u8, address: Address, mode: SimdMode, half: u8) {
        match (self.address_of_half(address, mode, half), mode) {
            (AddressMode::Scaled(base, bytes), SimdMode::Scalar) => {
                put!(self.code, ldr S(to), [XSP(base), bytes])
            }
            (AddressMode::Scaled(base, bytes), SimdMode::Vector) => {
                put!(self.code, ldr Q(to), [XSP(base), bytes])
            }
            (AddressMode::Short(base, bytes), SimdMode::Scalar) => {
                put!(self.code, ldur S(to), [XSP(base), bytes])
            }
            (AddressMode::Short(base, bytes), SimdMode::Vector) => {
                put!(self.code, ldur Q(to), [XSP(base), bytes])
            }
        }
    }

    pub(super) fn store(&mut self, from: u8, address: Address, mode: SimdMode, half: u8) {
        match (self.address_of_half(address, mode, half), mode) {
            (AddressMode::Scaled(base, bytes), SimdMode::Scalar) => {
                put!(self.code, str S(from), [XSP(base), bytes])
            }
            (AddressMode::Scaled(base, bytes), SimdMode::Vector) => {
                put!(self.code, str Q(from), [XSP(base), bytes])
            }
            (AddressMode::Short(base, bytes), SimdMode::Scalar) => {
                put!(self.code, stur S(from), [XSP(base), bytes])
            }
            (AddressMode::Short(base, bytes), SimdMode::Vector) => {
                put!(self.code, stur Q(from), [XSP(base), bytes])
            }
        }
    }

    pub(super) fn prefetch(&mut self, address: Address, cache_lines: isize) {
        // Of the two forms, only the short one is used: no other offset is a multiple of this size.
        const ONLY_SHORT: isize = isize::MAX;
        const FOR_LOADING: u32 = 0;
        let (base, bytes) = match self.address(address, 64 * cache_lines, ONLY_SHORT) {
            AddressMode::Scaled(base, bytes) => (base, bytes as i32),
            AddressMode::Short(base, bytes) => (base, bytes),
        };
        put!(self.code, prfum FOR_LOADING, [XSP(base), bytes]);
    }

    /// Puts a window's address in [`HEAD`]. Its age is in the first lane of the register `age`.
    pub(super) fn seek(&mut self, age: u8, window: RingWindow) {
        let RingWindow { ring, max_age, .. } = window;
        (self.fetched, self.near) = (None, None);
        self.set(NEAR, max_age as usize);
        // With no sign, a negative age is too large too.
        put!(self.code,
            fcvtzs W(HEAD), S(age); cmp W(HEAD), W(NEAR); csel W(HEAD), W(HEAD), W(NEAR), ls
        );
        self.fetch(FETCHED, Address::Stream(ring.cursor, 0));
        put!(self.code, sub X(HEAD), X(FETCHED), X(HEAD), lsl 2);
        if !window.can_wrap() {
            return;
        }
        self.fetch(FETCHED, Address::Fixed(ring.start, 0));
        self.fetch(NEAR, Address::Fixed(ring.bytes, 0));
        put!(self.code,
            add X(NEAR), X(HEAD), X(NEAR); cmp X(HEAD), X(FETCHED); csel X(HEAD), X(NEAR), X(HEAD), lo
        );
    }

    pub(super) fn pin(&mut self) {
        for (register, origin) in (0..).zip(self.pinned.clone()) {
            self.fetch(register, origin);
        }
    }

    pub(super) fn move_streams(&mut self, bytes: isize) {
        self.add(DONE, DONE, bytes);
        for (register, origin) in (0..).zip(self.pinned.clone()) {
            if let Address::Stream(..) = origin {
                self.add(register, register, bytes);
            }
        }
    }

    pub(super) fn forget_addresses(&mut self) {
        (self.fetched, self.near, self.head) = Default::default();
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

    fn address_of_half(&mut self, address: Address, mode: SimdMode, half: u8) -> AddressMode {
        let size = if mode == SimdMode::Scalar { SAMPLE_BYTES } else { HALF_BYTES };
        self.address(address, isize::from(half) * HALF_BYTES, size)
    }

    fn address(&mut self, address: Address, bytes_on: isize, size: isize) -> AddressMode {
        let (origin, bytes) = (address.origin(), address.offset() * SAMPLE_BYTES + bytes_on);
        if let Some((_, known)) = self.near.filter(|near| near.0 == origin)
            && let Some(address) = AddressMode::new(NEAR, bytes - known, size)
        {
            return address;
        }
        let base = self.base(origin);
        AddressMode::new(base, bytes, size).unwrap_or_else(|| {
            self.add(NEAR, base, bytes);
            self.near = Some((origin, bytes));
            AddressMode::Short(NEAR, 0)
        })
    }

    fn base(&mut self, origin: Address) -> u8 {
        match origin {
            Address::Scratch(_) => SCRATCH_BASE,
            Address::Row(_) => ROW,
            _ if let Some(index) = self.pinned.iter().position(|&own| own == origin) => index as u8,
            _ => {
                if self.fetched.replace(origin) != Some(origin) {
                    self.fetch(FETCHED, origin);
                }
                FETCHED
            }
        }
    }

    fn fetch(&mut self, register: u8, origin: Address) {
        let (Address::Stream(pointer, _) | Address::Fixed(pointer, _)) = origin else { return };
        if pointer < 4096 {
            put!(self.code, ldr X(register), [XSP(POINTERS), pointer * 8]);
        } else {
            self.set(register, pointer as usize);
            put!(self.code, ldr X(register), [XSP(POINTERS), X(register), lsl 3]);
        }
        if let Address::Stream(..) = origin {
            put!(self.code, add X(register), X(register), X(DONE));
        }
    }
}
