//! The shared library that this code is in.

pub use self::system::{keep_loaded, path};

#[cfg(unix)]
#[expect(unsafe_code)]
mod system {
    use std::ffi::{CStr, OsStr};
    use std::os::unix::ffi::OsStrExt;
    use std::path::PathBuf;

    pub fn path() -> Option<PathBuf> {
        // SAFETY: `Dl_info` is plain pointers, and `dladdr` gives a name that lasts while this code is loaded.
        let name = unsafe {
            let mut info: libc::Dl_info = std::mem::zeroed();
            let is_found = libc::dladdr(path as *const _, &raw mut info) != 0;
            (is_found && !info.dli_fname.is_null()).then(|| CStr::from_ptr(info.dli_fname))?
        };
        Some(OsStr::from_bytes(name.to_bytes()).into())
    }

    /// On Linux `build.rs` sees to it, and macOS unloads no library that has thread-local variables.
    pub fn keep_loaded() {}
}

#[cfg(windows)]
#[expect(unsafe_code)]
mod system {
    use std::ffi::OsString;
    use std::os::windows::ffi::OsStringExt;
    use std::path::PathBuf;

    use windows_sys::Win32::Foundation::HMODULE;
    use windows_sys::Win32::System::LibraryLoader::{
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN,
        GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, GetModuleFileNameW, GetModuleHandleExW,
    };

    const LONGEST_PATH: u32 = 1 << 15;

    pub fn path() -> Option<PathBuf> {
        let module = handle(GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT)?;
        let mut name = vec![0; LONGEST_PATH as usize];
        // SAFETY: `name` has that length.
        let length = unsafe { GetModuleFileNameW(module, name.as_mut_ptr(), LONGEST_PATH) };
        (length > 0).then(|| OsString::from_wide(&name[..length as usize]).into())
    }

    /// Until the host ends, since the watcher's thread runs on for a moment after the last instance.
    pub fn keep_loaded() {
        handle(GET_MODULE_HANDLE_EX_FLAG_PIN);
    }

    fn handle(flag: u32) -> Option<HMODULE> {
        let (mut module, flags) =
            (std::ptr::null_mut(), flag | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS);
        // SAFETY: with these flags the name is an address that is not read.
        let found = unsafe { GetModuleHandleExW(flags, handle as *const u16, &raw mut module) };
        (found != 0).then_some(module)
    }
}
