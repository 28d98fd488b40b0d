//! Counts each thread's calls to the C allocator, which a loaded library uses in place of ours.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::ffi::{c_int, c_void};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// How often `work` allocates or frees.
pub fn calls_in(work: impl FnOnce()) -> usize {
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

macro_rules! counted {
    ($($name:ident = $own:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $kind),*) $(-> $result)? {
            unsafe extern "C" {
                fn $own($($argument: $kind),*) $(-> $result)?;
            }
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the call is passed on to glibc unchanged.
            unsafe { $own($($argument),*) }
        }
    )*};
}

counted! {
    malloc = __libc_malloc(size: usize) -> *mut c_void;
    calloc = __libc_calloc(count: usize, size: usize) -> *mut c_void;
    realloc = __libc_realloc(old: *mut c_void, size: usize) -> *mut c_void;
    memalign = __libc_memalign(alignment: usize, size: usize) -> *mut c_void;
    free = __libc_free(old: *mut c_void);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn posix_memalign(
    place: *mut *mut c_void,
    alignment: usize,
    size: usize,
) -> c_int {
    const NO_MEMORY: c_int = 12;
    // SAFETY: the caller gives a place for the pointer.
    unsafe {
        *place = memalign(alignment, size);
        if (*place).is_null() { NO_MEMORY } else { 0 }
    }
}
