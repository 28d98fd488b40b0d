//! SOFA files, after AES69: the responses of a head, or those of one measurement of anything.

mod delays;
mod file;
mod geometry;
mod head;
mod measurement;

pub use head::head;
pub use measurement::measurement;
