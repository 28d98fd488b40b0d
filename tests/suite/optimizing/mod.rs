//! `velour optimize`. Its results are judged by `analyze`, `check` and `test`.

mod aims;
mod files;
mod variables;

use serde_json::Value;

use crate::support::*;

const NETWORK: &str = "input dry
output wet
param decay = 0.7s in 0.1s..10s
param matrix = orthogonal(4, seed: 1)  # The feedback.
param feed = 2 * random(4, seed: 2) - 1 in -2..2
param pickup = 2 * random(4, seed: 3) - 1 in -2..2
param lengths = [809, 1153, 1499, 1901] in 500..2000
let times = lengths * 1smp
lines = (dry * feed + lines -> mix(matrix)) -> delay(times) -> absorb(times, t60: decay)
wet = (lines * pickup) -> sum()
";

const BRIEF: &str = "use std.reverb
input dry
output wet
param low = 0.5s in 0.1s..3s
param high = 0.5s in 0.1s..3s
param trim = 0dB in -60dB..24dB
wet = (dry -> fdn(primes(8, 9ms, 31ms), {500Hz: low, 4kHz: high}, hadamard(8)))[0] -> gain(trim)

test \"brief\" {
    expect t30(250Hz) == 1.1s within 3%
    expect t30(8kHz) == 0.3s within 3%
    expect level(1kHz) == -20dB within 0.5dB
}
";

fn with(patch: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", patch);
    sandbox
}

/// The figures of the first channel.
fn analysed(sandbox: &Sandbox, arguments: &str) -> Value {
    sandbox.ok(&format!("analyze --json {arguments}")).json()["channels"][0].clone()
}

fn ringing(sandbox: &Sandbox, arguments: &str) -> f64 {
    analysed(sandbox, arguments)["ringing"].as_f64().unwrap()
}

fn energy_change_db(sandbox: &Sandbox) -> f64 {
    let level = |name| analysed(sandbox, name)["broadband"]["level_db"].as_f64().unwrap();
    level("o.vel") - level("p.vel")
}

/// The numbers of a param of the result.
fn numbers(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    let patch = compile(&sandbox.text("o.vel"));
    patch.param(name).unwrap().value.quantities().iter().map(|own| own.amount_at(RATE)).collect()
}
