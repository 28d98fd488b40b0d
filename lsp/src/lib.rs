//! The language server. Its answers need no threads; only the feature `server` starts any.

pub mod answers;
pub mod client;
mod completion;
pub mod diagnostics;
pub mod documents;
pub mod editing;
mod library;
pub mod positions;
pub mod requests;
#[cfg(feature = "server")]
mod server;
mod uri;

#[cfg(feature = "server")]
pub use server::serve;
