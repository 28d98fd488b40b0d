//! Folders, takes, levels, loops and layouts, through the command line.

mod folders;
mod formats;
mod levels;
mod loops;
mod responses;
mod tails;
mod takes;

use crate::support::*;

/// h[480 k] = 0.5^k.
const COMB: &str = "wet = dry + 0.5 * (wet -> delay(480smp))";

/// With a mono `p.vel` of these statements, and a tenth of a second of noise in `in.wav`.
fn sandbox_with(statements: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(statements));
    sandbox.write_audio("in.wav", 48_000, &[noise(1, 4800)]);
    sandbox
}

fn first_channel(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    sandbox.audio(name).channels().remove(0)
}

fn wire(sandbox: &Sandbox, channels: usize) {
    sandbox.write("p.vel", format!("input dry: {channels}\noutput wet: {channels}\nwet = dry"));
}
