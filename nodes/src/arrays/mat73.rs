//! MAT-files of version 7.3, which are HDF5 after a header.

use hdf5_reader::Dataset;
use hdf5_reader::group::Group;
use velour_core::Fault;

use super::hdf5;
use super::variable::{Array, COMPLEX, Numbers, Request, SPARSE, Variable, select};

/// A struct is a group, and in a damaged file groups can hold each other.
const MAX_GROUPS: usize = 1000;

pub fn read(bytes: &[u8], request: Request<'_>) -> Result<Array, Fault> {
    let damaged = |error| Fault::new(format!("it is damaged, or cannot be read: {error}"));
    let mut pending: Vec<(String, Group)> =
        vec![(String::new(), hdf5::open(bytes).map_err(damaged)?)];
    let mut variables = Vec::new();
    for _ in 0..MAX_GROUPS {
        let Some((prefix, group)) = pending.pop() else { break };
        let (groups, datasets) = group.members().map_err(damaged)?;
        let name = |path: &str| format!("{prefix}{}", path.rsplit('/').next().unwrap_or(path));
        variables.extend(datasets.into_iter().map(|own| variable(name(own.name()), own)));
        for group in groups {
            match name(group.name()) {
                // These hold the insides of cells and objects.
                name if name.starts_with('#') => {}
                name if group.attribute("MATLAB_sparse").is_ok() => {
                    variables.push(Variable { name, numbers: Err(SPARSE) });
                }
                name => pending.push((name + ".", group)),
            }
        }
    }
    select(&variables, request)
}

fn variable<'a>(name: String, dataset: Dataset) -> Variable<'a> {
    let class = dataset.attribute("MATLAB_class").ok().and_then(|class| hdf5::text(&class));
    let numbers = match (class.as_deref(), hdf5::encoding(&dataset)) {
        _ if dataset.attribute("MATLAB_empty").is_ok() => Err("nothing"),
        _ if dataset.attribute("MATLAB_object_decode").is_ok() => Err("an object"),
        (Some("char"), _) => Err("text"),
        (Some("double" | "single"), None) => Err(COMPLEX),
        (_, None) => Err("cells"),
        (_, Some(encoding)) => {
            // MATLAB's order is column-major, so HDF5 has the axes in reverse.
            let shape: Vec<usize> = dataset.shape().iter().rev().map(|&own| own as usize).collect();
            let read = move |count| {
                let data = dataset.read_raw_bytes();
                encoding.decode(&data.map_err(|error| hdf5::unreadable("array", &error))?, count)
            };
            let shape = if shape.iter().all(|&length| length == 1) { Vec::new() } else { shape };
            Ok(Numbers { shape, is_column_major: true, read: Box::new(read) })
        }
    };
    Variable { name, numbers }
}
