//! The value of an expression as a Python object.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use velour_files::stream::Clip;
use velour_patchlang::PlainValue;

use crate::arrays::to_array;

/// A list stays a list, and a response is an array of frames.
pub fn to_python<'py>(py: Python<'py>, value: &PlainValue) -> PyResult<Bound<'py, PyAny>> {
    match value {
        PlainValue::Number(number) => number.into_bound_py_any(py),
        PlainValue::Bool(truth) => truth.into_bound_py_any(py),
        PlainValue::Text(text) => text.into_bound_py_any(py),
        PlainValue::List(items) => {
            let items = items.iter().map(|item| to_python(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        PlainValue::Response(response) => {
            to_array(py, Clip::of_response(response))?.into_bound_py_any(py)
        }
    }
}
