//! Velour as a plug-in. One library has the entry points of both CLAP and VST3.
//!
//! `clap/` and `vst3/` only translate. Both drive an [`effect::Effect`] on the host's main thread
//! and its [`effect::Player`] on the audio thread, and open a `window/`.

mod adapter;
mod buffers;
mod clap;
mod effect;
mod guard;
mod own_library;
mod product;
mod shared;
mod user_folder;
mod vst3;
mod window;
