//! Bundles that Velour did not write.

use std::fs;
use std::io::{Cursor, Write};

use velour_files::bundle;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::rendered;
use crate::support::*;

const WIRE: &str = "input dry\noutput wet\nwet = dry";
const MANIFEST: &str = r#"{"version": 1, "patch": "p.vel", "params": {}}"#;

fn start_zip(manifest: &str, files: &[(&str, &str)]) -> ZipWriter<Cursor<Vec<u8>>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("velour-bundle.json", manifest)].iter().chain(files) {
        zip.start_file(name, SimpleFileOptions::DEFAULT).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip
}

fn zipped(manifest: &str, files: &[(&str, &str)]) -> Vec<u8> {
    start_zip(manifest, files).finish().unwrap().into_inner()
}

/// Both running and unpacking it must fail for this cause, and write nothing.
#[track_caller]
fn is_refused(bytes: &[u8], cause: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("it.velpack", bytes);
    sandbox.fails(1, "render it.velpack -o out.wav").says("it.velpack").says(cause);
    sandbox.fails(1, "unpack it.velpack -o deep/back").says(cause);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 1);
}

/// The last file's size once unpacked, as both of its headers give it.
fn declaring(mut bytes: Vec<u8>, size: u32) -> Vec<u8> {
    for (signature, offset) in [(b"PK\x03\x04", 22), (b"PK\x01\x02", 24)] {
        let header = bytes.windows(4).rposition(|window| window == signature).unwrap();
        bytes[header + offset..][..4].copy_from_slice(&size.to_le_bytes());
    }
    bytes
}

#[test]
fn a_zip_from_another_tool_opens() {
    let (sandbox, mut zip) = (Sandbox::new(), start_zip(MANIFEST, &[("p.vel", WIRE)]));
    zip.add_directory("empty", SimpleFileOptions::DEFAULT).unwrap();
    sandbox.write("it.velpack", zip.finish().unwrap().into_inner());
    assert_eq!(rendered(&sandbox, "ir it.velpack"), [1.0]);
}

#[test]
fn no_path_in_it_reaches_a_file_outside() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("s.wav", 48_000, &[vec![0.5]]);
    sandbox.write("s.csv", "1,2");
    sandbox.write("s.vel", "let secret = 1");
    let absolute = sandbox.path("s").display().to_string();
    for path in [&absolute, "../s", "..\\s", "a/../../s", "s"] {
        let cause = if path == "s" { "not in the bundle" } else { "outside the bundle" };
        for line in [
            format!("wet = dry -> convolve(load(\"{path}.wav\"))"),
            format!("wet = dry * total(load_csv(\"{path}.csv\"))"),
            format!("use \"{path}.vel\"\nwet = dry * secret"),
            format!("wet = dry\ntest \"t\" {{ input \"{path}.wav\"; expect peak < 0dB }}"),
            format!("wet = dry / 2\ntest \"t\" {{ expect golden \"{path}.wav\" }}"),
        ] {
            sandbox.write("it.velpack", zipped(MANIFEST, &[("p.vel", &mono(&line))]));
            let command = if line.contains("test") { "test" } else { "check" };
            sandbox.fails(1, &format!("{command} it.velpack")).says(cause);
        }
        let manifest = serde_json::json!({"version": 1, "patch": "p.vel", "params": {"ir": format!("{path}.wav")}});
        let text = mono("param ir = load(\"gone.wav\")\nwet = dry -> convolve(ir)");
        sandbox.write("it.velpack", zipped(&manifest.to_string(), &[("p.vel", &text)]));
        sandbox.fails(1, "check it.velpack").says(cause);
    }
}

#[test]
fn packing_it_again_takes_in_nothing_from_outside() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "1,2");
    let text =
        format!("{WIRE}\nlet paths = [\"../s.csv\", \"{}\"]", sandbox.path("s.csv").display());
    sandbox.write("it.velpack", zipped(MANIFEST, &[("p.vel", &text)]));
    sandbox.ok("pack it.velpack -o new.velpack").says("with 1 file ");
}

#[test]
fn its_tests_write_no_golden() {
    let sandbox = Sandbox::new();
    let text =
        format!("{WIRE}\ntest \"t\" {{ expect golden \"{}\" }}", sandbox.path("g.wav").display());
    sandbox.write("it.velpack", zipped(MANIFEST, &[("p.vel", &text)]));
    sandbox.fails(1, "test it.velpack --update");
    assert!(!sandbox.path("g.wav").exists());
}

#[test]
fn names_and_links_that_could_lead_outside_are_refused() {
    for name in [
        "../up.vel",
        "a/../../up.vel",
        "/top.vel",
        "..\\up.vel",
        "C:up.vel",
        "a//b",
        "nul.txt",
        "a\nb",
    ] {
        is_refused(&zipped(MANIFEST, &[("p.vel", WIRE), (name, "")]), "could lead outside");
    }
    for name in ["P.vel", "p.vel/inner"] {
        is_refused(&zipped(MANIFEST, &[("p.vel", WIRE), (name, "")]), "clashes");
    }
    let mut zip = start_zip(MANIFEST, &[("p.vel", WIRE)]);
    zip.add_symlink("link", "..", SimpleFileOptions::DEFAULT).unwrap();
    is_refused(&zip.finish().unwrap().into_inner(), "is a link");
}

#[test]
#[cfg(unix)]
fn a_link_in_the_folder_is_not_followed() {
    let sandbox = Sandbox::new();
    sandbox.write("it.velpack", zipped(MANIFEST, &[("p.vel", WIRE), ("lib/x.vel", "")]));
    sandbox.write("away/keep", "");
    sandbox.write("back/keep", "");
    std::os::unix::fs::symlink("../away", sandbox.path("back/lib")).unwrap();
    sandbox.fails(1, "unpack it.velpack -o back").says("lib is a link");
    assert!(!sandbox.path("away/x.vel").exists() && !sandbox.path("back/p.vel").exists());
}

#[test]
fn one_that_is_cut_short_too_large_or_too_new_is_refused_with_the_cause() {
    let whole = zipped(MANIFEST, &[("p.vel", WIRE), ("zeros", &"\0".repeat(1 << 20))]);
    for length in [0, 3, whole.len() / 2, whole.len() - 1] {
        is_refused(&whole[..length], "cut short");
    }
    is_refused(&declaring(whole.clone(), 600 << 20), "too large when unpacked");
    is_refused(&declaring(whole, 100), "damaged");
    is_refused(&zipped(r#"{"version": 2, "all": "new"}"#, &[("../new", "")]), "later version");
    is_refused(&zipped("{", &[]), "damaged");
    is_refused(&zipped(MANIFEST, &[]), "p.vel is missing");
}

#[test]
fn no_damaged_byte_panics_or_changes_the_patch_in_silence() {
    let whole = fs::read(repository("tests/fixtures/version-1.velpack")).unwrap();
    let contents = |bytes: &[u8]| {
        let bundle = bundle::read(Cursor::new(bytes)).ok()?;
        Some((bundle.params, bundle.files[&bundle.patch].bytes().to_vec()))
    };
    let (expected, mut refused) = (contents(&whole).unwrap(), 0);
    for index in 0..whole.len() {
        assert_eq!(contents(&whole[..index]), None);
        for flip in [0x01, 0xff] {
            let mut bytes = whole.clone();
            bytes[index] ^= flip;
            match contents(&bytes) {
                Some(found) => assert_eq!(found, expected, "at {index}"),
                None => refused += 1,
            }
        }
    }
    assert!(refused > whole.len());
}
