//! The tail's length. Clack serves it only while the plug-in is active, and CLAP asks at any time.

#![expect(unsafe_code)]

use std::ffi::CStr;
use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::tail::TailLength;
use clack_plugin::extensions::prelude::*;
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};

use super::main_thread::Instance;

#[derive(Clone, Copy)]
pub struct Tail;

// SAFETY: it has no data, and is only ever registered.
unsafe impl Extension for Tail {
    const IDENTIFIERS: &[&CStr] = &[CLAP_EXT_TAIL];
    type ExtensionSide = PluginExtensionSide;

    unsafe fn from_raw(_: RawExtension<PluginExtensionSide>) -> Self {
        Self
    }
}

// SAFETY: this is CLAP's struct for that identifier.
unsafe impl<P: for<'a> Plugin<Shared<'a> = Instance>> ExtensionImplementation<P> for Tail {
    const IMPLEMENTATION: RawExtensionImplementation =
        RawExtensionImplementation::new(&clap_plugin_tail { get: Some(get::<P>) });
}

unsafe extern "C" fn get<P: for<'a> Plugin<Shared<'a> = Instance>>(
    plugin: *const clap_plugin,
) -> u32 {
    // SAFETY: the host passes the plug-in that it got the extension from.
    let frames = unsafe {
        PluginWrapper::<P>::handle(plugin, |plugin| {
            let (instance, effect) = (plugin.shared(), &plugin.shared().effect);
            let rate_hz = match instance.active_rate_hz.load(Relaxed) {
                // There is no audio thread, so this one may wait.
                0 => {
                    effect.shared.tail_analyser.want_tail();
                    effect.shared.view().rate_hz
                }
                rate_hz => rate_hz,
            };
            Ok(effect.tail_frames(rate_hz))
        })
    };
    frames.flatten().map_or(TailLength::Infinite, TailLength::Finite).to_raw()
}
