//! The linear analysis of a patch, as figures, text and tables.

mod modes;
mod response;
pub mod sensitivity;

pub use modes::ModalAnalysis;
pub(crate) use modes::{HeardMode, spread};
pub use response::FrequencyResponse;
use velour_core::Fault;
use velour_core::fault::counted;
use velour_files::Result;
use velour_linear::LinearSystem;
use velour_patchlang::CompiledPatch;

pub struct LinearPatch {
    pub name: String,
    pub rate_hz: f64,
    pub system: LinearSystem,
}

/// One entry of a transfer matrix.
#[derive(Clone, Copy, Debug)]
pub struct ChannelPair {
    pub output: usize,
    pub input: usize,
    /// Its place in a matrix that is stored by rows.
    pub(crate) entry: usize,
}

impl LinearPatch {
    pub fn new(name: String, patch: &CompiledPatch) -> Result<Self> {
        Ok(Self {
            name,
            rate_hz: patch.rate_hz.into(),
            system: velour_runtime::linear::system(patch)?,
        })
    }

    pub fn pair(&self, output: usize, input: usize) -> Result<ChannelPair> {
        let sides =
            [("output", output, self.system.outputs()), ("input", input, self.system.inputs())];
        if let Some((side, channel, count)) = sides.into_iter().find(|side| side.1 >= side.2) {
            let has = counted(count, &format!("{side} channel"));
            return Err(Fault::new(format!(
                "there is no {side} channel {channel}: {} has {has}",
                self.name
            ))
            .into());
        }
        Ok(ChannelPair { output, input, entry: output * self.system.inputs() + input })
    }

    pub(crate) fn entries(&self) -> usize {
        self.system.outputs() * self.system.inputs()
    }

    /// A CSV heading for each of these quantities in each entry. With one entry they stay as they are.
    fn headings(&self, names: &[&str]) -> String {
        let inputs = self.system.inputs();
        let of_entry = |entry: usize| {
            names.iter().map(move |name| match self.entries() {
                1 => name.to_string(),
                _ => format!("{name}_out{}_in{}", entry / inputs, entry % inputs),
            })
        };
        (0..self.entries()).flat_map(of_entry).collect::<Vec<_>>().join(",")
    }

    /// One matrix as rows.
    fn rows<T: Clone>(&self, matrix: &[T]) -> Vec<Vec<T>> {
        matrix.chunks(self.system.inputs()).map(<[T]>::to_vec).collect()
    }

    pub(crate) fn title(&self, ChannelPair { output, input, .. }: ChannelPair) -> String {
        match self.entries() {
            1 => self.name.clone(),
            _ => format!("{}, from input channel {input} to output channel {output}", self.name),
        }
    }
}

/// With all their digits.
fn csv_row(numbers: impl Iterator<Item = f64>) -> String {
    numbers.map(|number| format!("{number:?}")).collect::<Vec<_>>().join(",")
}
