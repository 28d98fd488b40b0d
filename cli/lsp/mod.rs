//! The language server.
//!
//! One thread takes the messages, keeps the texts, and answers what the syntax alone decides. The
//! checker compiles the latest text, however long that takes. A third thread evaluates for hovers,
//! and for the errors that are shown while the checker is slow; it skips slow designs. A
//! fourth searches the workspace.

mod answers;
mod checks;
mod client;
mod completion;
mod documents;
mod findings;
mod library;
mod page;
mod requests;
mod server;
mod task;
mod uri;
mod workers;

pub use server::serve;
