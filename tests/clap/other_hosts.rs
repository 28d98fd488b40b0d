//! One patch gives the same samples in the plug-in, on the command line, in Rust and in Python.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::host::Plugin;
use crate::studio::*;
use crate::support::*;

const FRAMES: usize = 9_000;

/// It has latency, a feedback loop and channels that differ.
fn patch(inputs: usize) -> String {
    format!(
        "input dry: {inputs}\noutput wet: 2
        wet = dry -> interpolate(2) -> decimate(2) -> comb([7ms, 11ms], 0.7)"
    )
}

/// Exact in 32 bits, as every host has them.
fn input(channels: usize) -> Vec<Vec<f64>> {
    let rounded = |all: &Vec<f64>| all.iter().map(|&sample| f64::from(sample as f32)).collect();
    stereo_noise(FRAMES)[..channels].iter().map(rounded).collect()
}

fn in_the_plug_in(
    plugin: &mut Plugin,
    input: &[Vec<f64>],
    outputs: usize,
    bypass: bool,
) -> Vec<Vec<f64>> {
    plugin.choose_layout(input.len() as u32, outputs as u32);
    let points = [(0, plugin.param("Bypass"), f64::from(bypass))];
    let mut audio = plugin.activate(RATE_HZ);
    let output = audio.run(input, &ODD_BLOCKS, &points);
    plugin.deactivate(audio);
    output
}

fn in_rust(text: &str, input: &[Vec<f64>], outputs: usize, bypass: bool) -> Vec<Vec<f64>> {
    let mut controller = velour::Compiler::new().load_str(text).unwrap();
    let mut processor = controller.activate_with_channels(input.len(), outputs).unwrap();
    controller.set_bypassed(bypass);
    let narrow = |all: &Vec<f64>| all.iter().map(|&sample| sample as f32).collect();
    let input: Vec<Vec<f32>> = input.iter().map(narrow).collect();
    let mut output = vec![vec![0.0; FRAMES]; outputs];
    processor.process_planar(&input, &mut output).unwrap();
    output.into_iter().map(|all| all.into_iter().map(f64::from).collect()).collect()
}

/// Of `p.vel` and `in.wav`: by `render`, and by a stream in blocks.
fn in_python(studio: &Studio) -> [Vec<Vec<f64>>; 2] {
    for path in files_in("python/velour", "py") {
        let name = path.file_name().unwrap().to_str().unwrap();
        studio.write(&format!("velour/{name}"), fs::read(&path).unwrap());
    }
    let built = Path::new(env!("CARGO_BIN_EXE_velour")).with_file_name("libvelour_python.so");
    _ = std::os::unix::fs::symlink(built, studio.path("velour/_native.abi3.so"));
    studio.write(
        "through_python.py",
        "import os, numpy, soundfile, velour
os.chdir(os.path.dirname(__file__))
patch, (dry, rate) = velour.load('p.vel'), soundfile.read('in.wav', dtype='float32')
soundfile.write('render.wav', patch.render(dry, rate, tail=0), rate, 'FLOAT')
stream = patch.stream(rate)
blocks = [stream.process(block) for block in numpy.split(dry, 10)]
soundfile.write('stream.wav', numpy.concatenate(blocks), rate, 'FLOAT')",
    );
    let mut python = Command::new(repository("scripts/venv"));
    finish(python.arg("through_python").env("PYTHONPATH", studio.path("")), 0);
    ["render.wav", "stream.wav"].map(|name| studio.audio(name).channels())
}

#[test]
#[ignore = "needs `scripts/plugin --debug` and Python, which scripts/test installs"]
fn all_hosts_agree_on_mono_and_stereo_input() {
    let studio = Studio::new();
    for (given, taken) in [(1, 1), (1, 2), (2, 1), (2, 2)] {
        let (text, input) = (patch(taken), input(given));
        let expected = in_the_plug_in(&mut studio.open(&text), &input, 2, false);
        assert!(peak(&difference(&expected[0], &expected[1])) > 0.1);
        studio.write_audio("in.wav", RATE_HZ, &input);
        studio.ok("render p.vel -i in.wav -o out.wav --tail 0");
        let [render, stream] = in_python(&studio);
        for (host, actual) in [
            ("the command line", studio.audio("out.wav").channels()),
            ("Rust", in_rust(&text, &input, 2, false)),
            ("Python's render", render),
            ("Python's stream", stream),
        ] {
            assert!(actual == expected, "{host}, with {given} channels for {taken}");
        }
    }
}

/// The other hosts always give the patch's own channels.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn a_mono_output_is_the_average_of_a_stereo_patch() {
    let (studio, text, input) = (Studio::new(), patch(2), input(1));
    let stereo = in_rust(&text, &input, 2, false);
    let average = |(left, right): (&f64, &f64)| f64::from(((left + right) / 2.0) as f32);
    let expected = [stereo[0].iter().zip(&stereo[1]).map(average).collect::<Vec<_>>()];
    assert!(in_rust(&text, &input, 1, false) == expected);
    assert!(in_the_plug_in(&mut studio.open(&text), &input, 1, false) == expected);
}

/// `play` has the processor of the Rust API, and the other hosts have no bypass.
#[test]
#[ignore = "needs `scripts/plugin --debug`"]
fn every_bypass_gives_the_input_delayed_by_the_latency() {
    let (studio, text) = (Studio::new(), patch(2));
    for (inputs, outputs) in [(1, 1), (1, 2), (2, 2)] {
        let (input, mut plugin) = (input(inputs), studio.open(&text));
        let actual = in_the_plug_in(&mut plugin, &input, outputs, true);
        let latency = plugin.latency();
        assert!(latency > 0);
        let delayed = |all: &Vec<f64>| [&vec![0.0; latency], &all[..FRAMES - latency]].concat();
        let expected: Vec<_> = input.iter().cycle().take(outputs).map(delayed).collect();
        assert!(actual == expected && in_rust(&text, &input, outputs, true) == expected);
    }
}
