//! Linear analysis of a circuit, in f64: its frequency response and that response's gradient, its
//! stability, and its poles and residues.
//!
//! The circuit becomes a signal-flow graph with a vertex for each channel. In each feedback loop the
//! branches with memory form a diagonal matrix Δ(z), and the gains between them a constant matrix A.
//! So every loop is an FDN, and its poles are the roots of det(I − Δ(z) A).
//!
//! A point of the z-plane is given as s = ln z, so a frequency in radians per sample is s = jω.

mod cascade;
pub mod cost;
mod feedback;
mod flow_graph;
pub mod gradient;
mod lanes;
pub mod modes;
mod obstacle;
mod poles;
pub mod stability;
mod system;
mod workers;

pub use obstacle::Obstacle;
pub use system::{LinearSystem, Refusal};
pub use velour_acoustics::spectrum::Complex;
pub use workers::{OneThread, Workers};
