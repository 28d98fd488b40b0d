//! `velour eval`: the value of an expression in a patch's scope.

use std::path::PathBuf;

use clap::Args;
use serde::{Serialize, Serializer};
use velour_files::Result;
use velour_patchlang::{PlainValue, in_full};

use crate::flags::PatchFlags;
use crate::terminal;

#[derive(Args)]
pub struct Evaluate {
    /// The .vel file, or a bundle
    patch: PathBuf,

    /// As it would be written in the patch, such as 'total(times) * sample_rate'
    #[arg(allow_hyphen_values = true)]
    expression: String,

    /// Print JSON, with numbers in s, Hz, m, deg, dB and st
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    flags: PatchFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    value: AsJson<'a>,
    /// Of a response.
    #[serde(skip_serializing_if = "Option::is_none")]
    rate: Option<u32>,
}

struct AsJson<'a>(&'a PlainValue);

impl Evaluate {
    pub fn run(self) -> Result<()> {
        let mut compiler = self.flags.compiler();
        compiler.read_patch(&self.patch)?;
        let found = compiler.value_of(&self.expression, self.flags.rate_or(None))?;
        if !self.json {
            return terminal::print(&in_full(&found.value));
        }
        let value = &found.in_base_units;
        let rate = if let PlainValue::Response(own) = value { Some(own.rate_hz()) } else { None };
        terminal::print_json(&Report { value: AsJson(value), rate })
    }
}

impl Serialize for AsJson<'_> {
    fn serialize<S: Serializer>(&self, json: S) -> std::result::Result<S::Ok, S::Error> {
        match self.0 {
            PlainValue::Number(number) if number.is_finite() => json.serialize_f64(*number),
            // JSON has no number for it.
            PlainValue::Number(infinity) => json.collect_str(infinity),
            PlainValue::Bool(truth) => json.serialize_bool(*truth),
            PlainValue::Text(text) => json.serialize_str(text),
            PlainValue::List(items) => json.collect_seq(items.iter().map(AsJson)),
            PlainValue::Response(response) => match response.channels() {
                [only] => json.collect_seq(only),
                channels => json.collect_seq((0..response.frames()).map(|frame| {
                    channels.iter().map(|channel| channel[frame]).collect::<Vec<_>>()
                })),
            },
        }
    }
}
