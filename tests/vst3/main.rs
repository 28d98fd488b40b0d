//! The built plug-in in a VST3 host, which can behave as each of the awkward real ones does.

#![cfg(any(target_os = "linux", windows))]
#![allow(unsafe_code)]

#[cfg_attr(target_os = "linux", path = "desktop/linux.rs")]
#[cfg_attr(windows, path = "desktop/windows.rs")]
mod desktop;
mod host;
#[cfg(unix)]
mod rendering_ahead;
mod sound;
#[expect(dead_code, unused_imports)]
#[path = "../suite/support/mod.rs"]
mod support;
mod window;
