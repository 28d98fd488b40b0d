//! Times Velour beside its peers, and prints Markdown tables. `benches/run` starts it.

mod against_peers;
mod crates;
mod growth;
#[expect(dead_code, unused_imports)]
#[path = "../../tests/clap/host/mod.rs"]
mod host;
mod motion;
mod native;
mod plugin;
mod race;
mod steadiness;
mod velour;
mod waits;

use std::path::Path;

type Section = (&'static str, fn(&Path));

const SECTIONS: [Section; 7] = [
    ("reverbs", against_peers::reverbs),
    ("convolution", against_peers::convolution),
    ("motion", motion::report),
    ("steadiness", steadiness::report),
    ("growth", growth::report),
    ("waits", waits::report),
    ("plugin", plugin::report),
];

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    for (name, report) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            report(folder.path());
        }
    }
}
