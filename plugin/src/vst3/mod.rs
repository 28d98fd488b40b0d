//! The plug-in as VST3, with one object for both the processor and the controller.
//!
//! It is not a wrapper round the CLAP one, as clap-wrapper prints to the host's console, takes no
//! bus layout but the first, and drops all but the last point of automation in a block.
//!
//! All that is unsafe here rests on one thing: VST3 has the host pass pointers that are null, or
//! valid for the length of the call.

#![expect(unsafe_code)]

mod automation;
mod buses;
mod component;
mod controller;
mod factory;
mod host;
mod instance;
mod keys;
mod processor;
mod text;
mod timer;
mod view;

use vst3::Steinberg::{kResultFalse, kResultOk, tresult};

fn outcome(is_done: bool) -> tresult {
    if is_done { kResultOk } else { kResultFalse }
}
