//! The language server. Its answers need no threads; only the feature `server` starts any.

pub mod answers;
pub mod client;
mod completion;
pub mod documents;
pub mod editing;
pub mod findings;
mod library;
pub mod page;
pub mod requests;
#[cfg(feature = "server")]
mod server;
mod uri;

#[cfg(feature = "server")]
pub use server::serve;
