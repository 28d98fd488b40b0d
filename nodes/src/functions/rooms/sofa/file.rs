//! A SOFA file's variables and attributes, which are stored as HDF5.

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, Dataset, Datatype, H5Type, Hdf5File, OpenOptions};
use velour_core::{Fault, limits};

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
        let most_bytes = limits::SAMPLES * size_of::<f64>();
        let options = OpenOptions::default()
            .with_chunk_cache_bytes(0)
            .with_max_chunk_bytes(most_bytes)
            .with_max_read_bytes(most_bytes);
        let root =
            Hdf5File::from_bytes_with_options(bytes, options).and_then(|file| file.root_group());
        root.map(Self).map_err(|_| Fault::new("it is not a SOFA file, or it is damaged"))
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

    pub fn variable(&self, name: &str) -> Result<Option<Variable>, Fault> {
        let dataset = match self.0.dataset(name) {
            Err(Error::DatasetNotFound(_)) => return Ok(None),
            found => found.map_err(|error| unreadable(name, &error))?,
        };
        let values = numbers(&dataset).map_err(|error| unreadable(name, &error))?;
        if values.iter().any(|value| !value.is_finite()) {
            return Err(Fault::new(format!(
                "its {name} holds a value that is not a finite number"
            )));
        }
        let lower = |name: &str| Some(text(&dataset.attribute(name).ok()?)?.to_lowercase());
        let variable = Variable {
            shape: dataset.shape().iter().map(|&length| length as usize).collect(),
            values,
            coordinates: lower("Type"),
            units: lower("Units").unwrap_or_default(),
        };
        Ok(Some(variable).filter(|variable| !variable.values.is_empty()))
    }
}

fn numbers(dataset: &Dataset) -> Result<Vec<f32>, Error> {
    fn all<T: H5Type + Copy>(dataset: &Dataset, narrow: fn(T) -> f32) -> Result<Vec<f32>, Error> {
        Ok(dataset.read_array::<T>()?.iter().copied().map(narrow).collect())
    }
    match dataset.dtype() {
        Datatype::FloatingPoint { size: 4, .. } => all(dataset, |value: f32| value),
        Datatype::FixedPoint { size: 2, signed: true, .. } => {
            all(dataset, |value: i16| value.into())
        }
        Datatype::FixedPoint { size: 4, signed: true, .. } => {
            all(dataset, |value: i32| value as f32)
        }
        Datatype::FixedPoint { size: 8, signed: true, .. } => {
            all(dataset, |value: i64| value as f32)
        }
        _ => all(dataset, |value: f64| value as f32),
    }
}

fn text(attribute: &Attribute) -> Option<String> {
    let text = attribute.read_string().ok()?;
    Some(text.trim_matches(|c: char| c == '\0' || c.is_whitespace()).to_owned())
        .filter(|text| !text.is_empty())
}

/// The value of a text attribute, which follows its name and a few bytes on its type.
fn word_after(name: &str, bytes: &[u8]) -> Option<String> {
    let stored = [name.as_bytes(), &[0]].concat();
    let after = bytes.windows(stored.len()).position(|window| window == stored)? + stored.len();
    let near = &bytes[after..bytes.len().min(after + 96)];
    let word = near.split(|byte| !byte.is_ascii_alphabetic()).find(|word| word.len() > 4)?;
    String::from_utf8(word.into()).ok()
}

fn unreadable(name: &str, error: &Error) -> Fault {
    Fault::new(format!("its {name} is damaged, or cannot be read: {error}"))
}
