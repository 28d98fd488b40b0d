//! Text in VST3's buffers, which end in a zero. What does not fit is cut between characters.

use std::ffi::CStr;

use vst3::Steinberg::{FIDString, char8, char16};

pub fn narrow<const N: usize>(text: &str) -> [char8; N] {
    let bytes = &text.as_bytes()[..text.floor_char_boundary(N - 1)];
    std::array::from_fn(|index| bytes.get(index).map_or(0, |&byte| byte as char8))
}

pub fn wide<const N: usize>(text: &str) -> [char16; N] {
    let (mut units, mut length) = ([0; N], 0);
    for character in text.chars() {
        if length + character.len_utf16() >= N {
            break;
        }
        length += character.encode_utf16(&mut units[length..]).len();
    }
    units
}

/// # Safety
/// `text` is null, or ends in a zero.
pub unsafe fn read_wide(text: *const char16) -> Option<String> {
    // SAFETY: no unit after the zero is read.
    let units = (0..).map(|index| unsafe { text.add(index).read() }).take_while(|&unit| unit != 0);
    (!text.is_null()).then(|| String::from_utf16_lossy(&units.collect::<Vec<_>>()))
}

/// # Safety
/// `given` is null or ends in a zero, and `name` ends in one.
pub unsafe fn is_named(given: FIDString, name: FIDString) -> bool {
    !given.is_null() && unsafe { CStr::from_ptr(given) == CStr::from_ptr(name) }
}
