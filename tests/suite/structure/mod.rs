//! The shape of the source: what may depend on what.

mod circles;
mod imports;

use std::fs;
use std::process::Command;

use self::circles::circles;
use self::imports::Crate;
use crate::support::*;

/// What cargo says of the workspace, with no network.
fn cargo(arguments: &str) -> Outcome {
    let mut command = Command::new(env!("CARGO"));
    finish(command.args(arguments.split(' ')).arg("--offline").current_dir(repository("")), 0)
}

#[test]
fn in_no_crate_do_modules_import_each_other_in_a_circle() {
    let workspace = cargo("metadata --no-deps --format-version 1").json();
    let packages = workspace["packages"].as_array().unwrap();
    let targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let roots: Vec<&str> = targets
        .filter(|target| target["kind"][0] != "test" && target["kind"][0] != "example")
        .map(|target| target["src_path"].as_str().unwrap())
        .collect();
    assert!(roots.len() > packages.len(), "the root package has two");
    let mut found: Vec<_> = roots.iter().map(|root| (root, circles(root.as_ref()))).collect();
    found.retain(|(_, circles)| !circles.is_empty());
    assert!(found.is_empty(), "{found:?}");
}

#[test]
fn circles_are_found_through_re_exports_macros_parents_and_folders() {
    let circles_with = |b: &str, c: &str| {
        let sandbox = Sandbox::new();
        sandbox.write("lib.rs", "mod a; mod b; pub use b::B;");
        sandbox.write("a/mod.rs", "mod c; mod d; pub use c::C; pub struct A(d::D);");
        sandbox.write("a/d.rs", "pub(super) struct D;");
        sandbox.write("a/c.rs", format!("pub struct C; {c}"));
        sandbox.write("b.rs", format!("pub struct B; {b}"));
        circles(&sandbox.path("lib.rs"))
            .into_iter()
            .map(|circle| circle.join(" "))
            .collect::<Vec<_>>()
    };
    assert!(circles_with("use crate::a::C;", "use super::A;").is_empty());
    assert_eq!(
        circles_with("use crate::a::C;", "fn f() { vec![crate::B]; }"),
        ["crate::a crate::b", "crate::a::c crate::b"]
    );
    assert_eq!(circles_with("use crate::a::A;", "use crate::B;"), ["crate::a crate::b"]);
}

#[test]
fn the_node_contract_lies_below_the_circuit_and_the_engine() {
    let imports = Crate::read(&repository("core/src/lib.rs")).imports();
    let does_import =
        |from: &str, to: &str| imports.iter().any(|pair| pair.0[0] == from && pair.1[0] == to);
    assert!(does_import("circuit", "contract") && does_import("engine", "contract"));
    for (from, to) in imports.iter().filter(|(from, _)| from[0] == "contract") {
        assert_eq!(to[0], "contract", "{from:?} imports {to:?}");
    }
    assert!(!does_import("circuit", "engine") && !does_import("call", "engine"));
}

#[test]
fn the_bare_runtime_has_the_standard_library_and_nothing_of_a_host() {
    let tree =
        cargo("tree -p velour-runtime --no-default-features -e normal,build --prefix none").stdout;
    let has = |name: &str| tree.lines().any(|line| line.split(' ').next() == Some(name));
    assert!(has("velour-patches") && has("velour-nodes"));
    for name in [
        "clap",
        "plotters",
        "cpal",
        "crossterm",
        "indicatif",
        "midir",
        "rosc",
        "notify",
        "velour-lab",
    ] {
        assert!(!has(name), "{name}");
    }
}

#[test]
fn only_the_feature_os_gives_the_runtime_a_disk_a_thread_or_a_clock() {
    let mut users = Vec::new();
    let mut paths = vec![repository("runtime/src")];
    while let Some(path) = paths.pop() {
        match fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => {
                let text = fs::read_to_string(&path).unwrap();
                let words = ["fs::", "File::open", "thread::", "Instant", "SystemTime"];
                if words.iter().any(|word| text.contains(word)) {
                    users.push(path.file_name().unwrap().to_owned());
                }
            }
        }
    }
    users.sort();
    // `.ci/run` builds these without the feature.
    assert_eq!(users, ["bench.rs", "control_loop.rs", "os.rs"]);
}
