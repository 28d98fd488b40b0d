//! A SOFA file's variables and attributes, which are stored as HDF5.

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Dataset, Datatype, H5Type, SliceInfo, SliceInfoElem};
use velour_core::{Fault, limits};

use crate::arrays::hdf5::{self, text, unreadable};

const CONVENTION: &str = "SOFAConventions";

pub struct SofaFile(Group);

pub struct Variable {
    pub shape: Vec<usize>,
    /// All finite.
    pub values: Vec<f32>,
    /// Its attributes `Type` and `Units`, in lower case.
    pub coordinates: Option<String>,
    pub units: String,
}

impl SofaFile {
    pub fn open(bytes: &[u8]) -> Result<Self, Fault> {
        hdf5::open(bytes)
            .map(Self)
            .map_err(|_| Fault::new("it is not a SOFA file, or it is damaged"))
    }

    /// `bytes` are those of the file.
    pub fn convention(&self, bytes: &[u8]) -> Result<Option<String>, Fault> {
        match self.0.attribute(CONVENTION) {
            Ok(attribute) => Ok(text(&attribute)),
            Err(Error::AttributeNotFound(_)) => Ok(None),
            // Editing the attributes in place spoils their checksum, but not the responses.
            Err(error) => word_after(CONVENTION, bytes)
                .map(Some)
                .ok_or_else(|| unreadable("convention", &error)),
        }
    }

    pub fn required(&self, name: &str) -> Result<Variable, Fault> {
        self.variable(name)?.ok_or_else(|| Fault::new(format!("it has no {name}")))
    }

    pub fn rate_hz(&self) -> Result<u32, Fault> {
        let rates = self.variable("Data.SamplingRate")?.map_or(Vec::new(), |rates| rates.values);
        match rates
            .first()
            .map(|rate| rate.round() as u32)
            .filter(|rate| limits::RATE_HZ.contains(rate))
        {
            None => Err(Fault::new("it has no usable rate")),
            Some(_) if rates.iter().any(|rate| *rate != rates[0]) => {
                Err(Fault::new("its responses have different rates"))
            }
            Some(rate_hz) => Ok(rate_hz),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        text(&self.0.attribute(name).ok()?)
    }

    /// That of the variable `name`, which is not read.
    pub fn shape(&self, name: &str) -> Result<Option<Vec<usize>>, Fault> {
        Ok(self.dataset(name)?.as_ref().map(shape))
    }

    pub fn variable(&self, name: &str) -> Result<Option<Variable>, Fault> {
        self.part(name, &[])
    }

    fn dataset(&self, name: &str) -> Result<Option<Dataset>, Fault> {
        match self.0.dataset(name) {
            Err(Error::DatasetNotFound(_)) => Ok(None),
            found => found.map(Some).map_err(|error| unreadable(name, &error)),
        }
    }

    /// The variable with only the values at `indices`, each after its axis. Its shape is the whole's.
    pub fn part(&self, name: &str, indices: &[(usize, usize)]) -> Result<Option<Variable>, Fault> {
        let Some(dataset) = self.dataset(name)? else { return Ok(None) };
        let part = (!indices.is_empty()).then(|| {
            let mut part = SliceInfo::all(dataset.ndim());
            for &(axis, index) in indices {
                part.selections[axis] = SliceInfoElem::Index(index as u64);
            }
            part
        });
        let values = numbers(&dataset, part.as_ref()).map_err(|error| unreadable(name, &error))?;
        if values.iter().any(|value| !value.is_finite()) {
            return Err(Fault::new(format!(
                "its {name} holds a value that is not a finite number"
            )));
        }
        let lower = |name: &str| Some(text(&dataset.attribute(name).ok()?)?.to_lowercase());
        let variable = Variable {
            shape: shape(&dataset),
            values,
            coordinates: lower("Type"),
            units: lower("Units").unwrap_or_default(),
        };
        Ok(Some(variable).filter(|variable| !variable.values.is_empty()))
    }
}

fn shape(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&length| length as usize).collect()
}

fn numbers(dataset: &Dataset, part: Option<&SliceInfo>) -> Result<Vec<f32>, Error> {
    fn all<T: H5Type + Copy>(
        (dataset, part): (&Dataset, Option<&SliceInfo>),
        narrow: fn(T) -> f32,
    ) -> Result<Vec<f32>, Error> {
        let array = part.map_or_else(|| dataset.read_array(), |part| dataset.read_slice(part))?;
        Ok(array.iter().copied().map(narrow).collect())
    }
    let source = (dataset, part);
    match dataset.dtype() {
        Datatype::FloatingPoint { size: 4, .. } => all(source, |value: f32| value),
        Datatype::FixedPoint { size: 2, signed: true, .. } => {
            all(source, |value: i16| value.into())
        }
        Datatype::FixedPoint { size: 4, signed: true, .. } => {
            all(source, |value: i32| value as f32)
        }
        Datatype::FixedPoint { size: 8, signed: true, .. } => {
            all(source, |value: i64| value as f32)
        }
        _ => all(source, |value: f64| value as f32),
    }
}

/// The value of a text attribute, which follows its name and a few bytes on its type.
fn word_after(name: &str, bytes: &[u8]) -> Option<String> {
    let stored = [name.as_bytes(), &[0]].concat();
    let after = bytes.windows(stored.len()).position(|window| window == stored)? + stored.len();
    let near = &bytes[after..bytes.len().min(after + 96)];
    let word = near.split(|byte| !byte.is_ascii_alphabetic()).find(|word| word.len() > 4)?;
    String::from_utf8(word.into()).ok()
}
