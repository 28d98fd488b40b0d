//! The language server, the formatter and `analyze --watch`.

mod capabilities;
mod client;
mod completion;
mod diagnostics;
mod formatting;
mod hover;
mod navigation;
mod neovim;
mod unfinished;
mod watching;
