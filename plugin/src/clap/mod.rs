//! The plug-in as CLAP.

mod audio;
mod entry;
mod gui;
mod main_thread;
mod params;
mod ports;
mod tail;
