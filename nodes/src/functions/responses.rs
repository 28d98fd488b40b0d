use velour_core::definition::{Body, Definition, Kind, Parameter};
use velour_core::value::{Text, Value};

pub const ALL: &[&Definition] = &[&LOAD];

static LOAD: Definition = Definition {
    name: "load",
    help: "An audio file as a response, unscaled and at its own rate. The path is relative to the file \
           in which it is written.",
    example: "let hall = load(\"hall.wav\")\nwet = dry -> convolve(hall)",
    parameters: &[Parameter::new("path", Kind::Text, "the file")],
    body: Body::Function(|arguments, environment| {
        let path = arguments.one::<Text>("path")?.to_path();
        environment.load_audio(&path).map(Value::Response).map_err(|fault| fault.at("path"))
    }),
};
