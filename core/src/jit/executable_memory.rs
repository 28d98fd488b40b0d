//! Executable memory that is never writable at the same time (W^X).

#[cfg(target_os = "macos")]
pub(super) use self::system::MapJitPages as Pages;
#[cfg(not(target_os = "macos"))]
pub(super) use self::system::MappedPages as Pages;

impl Pages {
    /// `None` if the system forbids it.
    pub fn new(code: &[u8]) -> Option<Self> {
        let pages = Self::map(code)?;
        // ARM's instruction cache does not see stores.
        #[cfg(target_arch = "aarch64")]
        dynasmrt::cache_control::synchronize_icache(pages.bytes());
        #[cfg(windows)]
        flush_instruction_cache(pages.bytes());
        Some(pages)
    }

    /// Each thread must call it before it runs code that another has written.
    #[inline(always)]
    pub fn prepare_thread(&self) {
        #[cfg(target_arch = "aarch64")]
        dynasmrt::cache_control::prepare_for_execution(self.bytes());
    }
}

/// Microsoft asks for it after any code is generated, on every processor.
#[cfg(windows)]
#[expect(unsafe_code)]
fn flush_instruction_cache(code: &[u8]) {
    use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
    use windows_sys::Win32::System::Threading::GetCurrentProcess;
    // SAFETY: the range is mapped in this process.
    unsafe { FlushInstructionCache(GetCurrentProcess(), code.as_ptr().cast(), code.len()) };
}

/// Whether the system refuses this process executable memory, so that engines are interpreted.
pub fn is_jit_refused() -> bool {
    Pages::new(&[0]).is_none()
}

#[cfg(not(target_os = "macos"))]
mod system {
    use memmap2::{Mmap, MmapMut};

    #[derive(Debug)]
    pub struct MappedPages(Mmap);

    impl MappedPages {
        pub(super) fn map(code: &[u8]) -> Option<Self> {
            let mut memory = MmapMut::map_anon(code.len()).ok()?;
            memory.copy_from_slice(code);
            memory.make_exec().ok().map(Self)
        }

        pub fn bytes(&self) -> &[u8] {
            &self.0
        }
    }
}

/// A host with the hardened runtime may let plain pages be made executable, and is then killed
/// when they run. Pages that are asked for with `MAP_JIT` are either refused or safe.
#[cfg(target_os = "macos")]
#[allow(unsafe_code)]
mod system {
    use std::ptr;

    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    #[derive(Debug)]
    pub struct MapJitPages {
        address: usize,
        length: usize,
    }

    impl MapJitPages {
        pub(super) fn map(code: &[u8]) -> Option<Self> {
            let (length, rights) = (code.len(), PROT_READ | PROT_WRITE | PROT_EXEC);
            let flags = MAP_PRIVATE | MAP_ANON | MAP_JIT;
            // SAFETY: it asks for new memory.
            let start = unsafe { libc::mmap(ptr::null_mut(), length, rights, flags, -1, 0) };
            let address = (start != MAP_FAILED).then(|| start.expose_provenance())?;
            let pages = Self { address, length };
            // SAFETY: the pages are ours alone, and as long as the code. On ARM a thread can either
            // write to such pages or run them, and this one runs none meanwhile.
            unsafe {
                #[cfg(target_arch = "aarch64")]
                libc::pthread_jit_write_protect_np(0);
                ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), length);
                #[cfg(target_arch = "aarch64")]
                libc::pthread_jit_write_protect_np(1);
                #[cfg(not(target_arch = "aarch64"))]
                if libc::mprotect(start, length, PROT_READ | PROT_EXEC) != 0 {
                    return None;
                }
            }
            Some(pages)
        }

        pub fn bytes(&self) -> &[u8] {
            // SAFETY: they are mapped while `self` lives, and are written no more.
            unsafe {
                std::slice::from_raw_parts(ptr::with_exposed_provenance(self.address), self.length)
            }
        }
    }

    impl Drop for MapJitPages {
        fn drop(&mut self) {
            // SAFETY: this is the mapping that `map` made, and nothing borrows it.
            unsafe { libc::munmap(ptr::with_exposed_provenance_mut(self.address), self.length) };
        }
    }
}
