//! The built plug-in in a CLAP host. It is a binary of its own, as it watches the whole process.

#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

mod automation;
mod command;
#[cfg(target_os = "linux")]
mod heap;
mod host;
#[cfg(target_os = "linux")]
mod other_hosts;
mod saves;
mod sleep;
mod song_position;
mod sound;
mod state;
#[cfg(target_os = "linux")]
mod strain;
mod studio;
#[expect(dead_code, unused_imports)]
#[path = "../suite/support/mod.rs"]
mod support;
