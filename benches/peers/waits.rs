//! What a designer waits for after a save.

use std::path::Path;

use crate::growth::{chain, network};
use crate::velour::{self, compile_ms};

const ROOM: &str = "[8.6m, 6.4m, 2.3m], [2m, 3.1m, 1.2m], [5.5m, 1.9m, 1.5m]";

pub fn report(folder: &Path) {
    println!("| From text to a running engine | ms |\n|---|---|");
    let target = velour::convolution(&velour::room(2), folder);
    let target = &target[target.find("load(").unwrap_or(0)..target.len() - 2];
    let heard =
        |response: &str| format!("input dry\noutput wet: 2\nwet = dry -> convolve({response})");
    for (what, text) in [
        ("fdn16-eq", velour::workload("fdn16-eq")),
        ("mesh", velour::workload("mesh")),
        ("spring", velour::workload("spring")),
        ("10,000 nodes", chain(10_000)),
        ("a network of 64 lines with `absorb`", network(64, "hadamard")),
        ("`shoebox`, order 10", heard(&format!("shoebox({ROOM}, order: 10)"))),
        ("`shoebox`, order 50", heard(&format!("shoebox({ROOM}, order: 50)"))),
        (
            "`shoebox`, order 10, with curves and air",
            heard(&format!(
                "shoebox({ROOM}, absorption: {{125Hz: 0.1, 4kHz: 0.4}}, air: true, order: 10)"
            )),
        ),
        (
            "`shoebox`, order 50, with curves and air",
            heard(&format!(
                "shoebox({ROOM}, absorption: {{125Hz: 0.1, 4kHz: 0.4}}, air: true, order: 50)"
            )),
        ),
        ("`paintbrush`, m3", heard(&format!("paintbrush(shoebox({ROOM}, order: 10), {target})"))),
        (
            "`paintbrush`, m2",
            heard(&format!(
                "paintbrush(shoebox({ROOM}, order: 10), {target}, taps: 1024, warp: true)"
            )),
        ),
        ("`street`, 1000 ft, 15 ft, 0 blocks", heard("street(1000ft, 15ft, 0)")),
        ("`street`, 1000 ft, 15 ft, 7 blocks", heard("street(1000ft, 15ft, 7)")),
    ] {
        println!("| {what} | {:.1} |", compile_ms(&text));
    }
}
