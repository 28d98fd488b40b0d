//! The built plug-in in a CLAP host. It is a binary of its own, as it watches the whole process.

#![cfg(target_os = "linux")]

mod automation;
mod command;
mod heap;
mod host;
mod saves;
mod sound;
mod state;
mod strain;
mod studio;
#[expect(dead_code, unused_imports)]
#[path = "../suite/support/mod.rs"]
mod support;
