//! Work on whole responses: analysis, comparing, sweeps, fitting, `test` blocks, plots and normalising.
//!
//! A host gives it paths or clips, and gets figures, text and files back. Nothing here prints.

pub mod analysis;
pub mod analysis_report;
pub mod analysis_table;
pub mod backups;
pub mod comparison;
pub mod correlations;
pub mod decay_times;
pub mod fit;
pub mod heap;
pub mod linear;
pub mod normalisation;
pub mod optimize;
pub mod parallel;
pub mod plot;
pub mod residual;
pub mod selection;
pub mod subject;
pub mod sweeps;
mod table;
pub mod testing;
pub mod variation;
