//! The native half of the Python package. `velour/` is its public face, and checks shapes and types.
//!
//! Audio crosses as f32 arrays of (frames, channels) in C order. All work is done without the GIL.

mod arrays;
mod in_memory;
mod lab;
mod linear;
mod native_call;
mod optimize;
mod patch;
mod plain_value;
mod stream;

/// The native half of Velour. Use the package `velour`: nothing here stays compatible.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::lab::{
        analysis_plot, analyze, check_output, compare, comparison_plot, fit, measure, sweep,
    };
    #[pymodule_export]
    use crate::linear::{
        Modes, frequency_response, group_delay, patch_stability, response_gradient,
    };
    #[pymodule_export]
    use crate::optimize::optimize_patch;
    #[pymodule_export]
    use crate::patch::Patch;
    #[pymodule_export]
    use crate::stream::Stream;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        velour_lab::heap::keep_freed_buffers();
        Ok(())
    }
}
