//! Run-time choice of the SIMD instruction set, and flushing of denormals.

use std::fmt;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x4};

/// Samples in the interpreter's vectors. Narrower CPUs use several registers for one.
pub const LANES: usize = 16;

/// A set of SIMD instructions that this CPU has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    name: &'static str,
    pub(crate) level: Level,
    /// Whether engines may use the JIT.
    pub(crate) has_jit: bool,
}

impl InstructionSet {
    /// The fastest one.
    pub fn best() -> Self {
        Self::available()[0]
    }

    /// All of them, fastest first.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let known = [
            ("avx512", level.as_avx512().map(Level::Avx512)),
            ("avx2", level.as_avx2().map(Level::Avx2)),
            ("sse4.2", level.as_sse4_2().map(Level::Sse4_2)),
            ("sse2", level.as_sse2().map(Level::Sse2)),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let known = [("neon", level.as_neon().map(Level::Neon))];
        let found: Vec<Self> =
            known.into_iter().filter_map(|(name, level)| Some(Self::new(name, level?))).collect();
        if found.is_empty() { vec![Self::new("scalar", level)] } else { found }
    }

    fn new(name: &'static str, level: Level) -> Self {
        #[cfg(target_arch = "x86_64")]
        let has_jit = level.as_avx2().is_some();
        // On Windows, the instructions that clean ARM's caches are not for programs to use.
        #[cfg(not(target_arch = "x86_64"))]
        let has_jit = cfg!(all(target_arch = "aarch64", unix));
        Self { name, level, has_jit }
    }

    /// The same with the JIT off, as on a system that forbids executable memory.
    #[must_use]
    pub fn interpreted(self) -> Self {
        Self { has_jit: false, ..self }
    }

    /// Its usual name in lower case, such as `avx2`.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

/// A vector of `f32`, of any width.
pub trait Floats<S: Simd>: SimdFloat<S, Element = f32> {}

impl<S: Simd, V: SimdFloat<S, Element = f32>> Floats<S> for V {}

/// The samples in one of the CPU's registers.
pub const fn lanes_of<S: Simd>() -> usize {
    size_of::<S::f32s>() / size_of::<f32>()
}

/// [`lanes_of`] the instruction set that is chosen at run time.
#[inline(always)]
pub(crate) fn native_lanes(level: Level) -> usize {
    fn lanes<S: Simd>(_: S) -> usize {
        lanes_of::<S>()
    }
    dispatch!(level, simd => lanes(simd))
}

/// `a * b + c`, rounded exactly as the vectors of `simd` round it.
#[inline(always)]
pub fn fused<S: Simd>(simd: S, a: f32, b: f32, c: f32) -> f32 {
    f32x4::splat(simd, a).mul_add(b, c)[0]
}

/// Runs `work` with numbers under 1e-38 treated as zero, since a dying tail would otherwise take
/// the CPU's slow path. The thread's own mode is restored afterwards.
#[allow(unsafe_code)]
pub(crate) fn without_denormals<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the compiler assumes the default mode when it folds floating-point expressions, so a
    // tiny result may come out flushed or not. No memory access here depends on which.
    unsafe { no_denormals::no_denormals(work) }
}
