//! The server on standard input and output.
//!
//! One thread takes the messages, keeps the texts, and answers what the syntax alone decides. The
//! checker compiles the latest text, however long that takes. A third thread evaluates for hovers,
//! and for the errors that are shown while the checker is slow; it skips slow designs. A
//! fourth searches the workspace.

mod checks;
mod event_loop;
mod task;
mod workers;

pub use event_loop::serve;
