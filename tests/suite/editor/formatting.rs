//! `velour fmt`.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use velour_patches::{EXAMPLES, STANDARD};
use velour_patchlang::{Source, format};

use super::client::{Client, edited};
use crate::random_graphs::RandomPatch;
use crate::support::*;

fn formatted(text: &str) -> String {
    format(&Source::new(Path::new("p.vel"), text))
        .unwrap_or_else(|found| panic!("{}\n{text}", found[0]))
}

#[test]
fn the_style() {
    for (before, after) in [
        ("", ""),
        ("require(a>1) ,\"a\" ;require=b", "require (a > 1), \"a\"\nrequire = b\n"),
        ("require a, # why\n\"a\"", "require a,  # why\n    \"a\"\n"),
        (
            "a = b -> # one\nf() + # two\nc\n# -> g()",
            "a = b  # one\n        -> f()  # two\n    + c\n    # -> g()\n",
        ),
        (
            "\n\ninput   dry;output wet :2\n\n\n\nwet=dry→gain( .50 )×2",
            "input dry\noutput wet: 2\n\nwet = dry -> gain(.50) * 2\n",
        ),
        ("let a=[1E3 Hz,0.10s,+3,-  2 ,]", "let a = [1E3 Hz, 0.10s, +3, -2]\n"),
        ("a = b\n->f()\n->g()", "a = b -> f() -> g()\n"),
        (
            "a = b->f()->g()->h()->i(x :1)",
            "a = b\n    -> f()\n    -> g()\n    -> h()\n    -> i(x: 1)\n",
        ),
        (
            "#one\n\n\n  # two  \na = b # three\n->f( # four\n1)",
            "#one\n\n# two\na = b  # three\n    -> f(  # four\n        1\n    )\n",
        ),
        (
            "block f(x,y=1){a=x\n\n\nreturn a^2 # why\n# end\n}",
            "block f(x, y = 1) {\n    a = x\n\n    return a ^ 2  # why\n    # end\n}\n",
        ),
        (
            "test \"a # b\"{expect t30(1kHz)==2s within 5%}",
            "test \"a # b\" {\n    expect t30(1kHz) == 2s within 5%\n}\n",
        ),
    ] {
        assert_eq!(formatted(before), after);
    }
    let name = "x".repeat(80);
    assert_eq!(
        formatted(&format!("a = b -> delay({name}) -> tanh()")),
        format!("a = b\n    -> delay({name})\n    -> tanh()\n")
    );
}

/// Puts spaces, line ends and numbered comments wherever the grammar cannot tell.
fn scrambled(text: &str, dice: &[u8]) -> String {
    let (mut result, mut dice, mut depth) = (String::new(), dice.iter().cycle().enumerate(), 0);
    for line in text.lines() {
        let (mut is_code, mut previous) = (true, ' ');
        for (offset, mark) in line.char_indices() {
            if mark == '#' && is_code {
                result += &line[offset..];
                break;
            }
            is_code ^= mark == '"';
            let is_arrow = line[offset..].starts_with("->") || line[..offset].ends_with("->");
            let is_inside = depth > 0
                && (")],".contains(mark)
                    || "([,".contains(previous)
                    || line[offset..].starts_with(" + "));
            if is_code && mark != '"' && (is_arrow || is_inside) {
                let (count, roll) = dice.next().unwrap();
                result += &match roll % 16 {
                    0 => format!(" # remark {count}\n"),
                    1 => format!("\n\n\t# line {count}\n "),
                    2..5 => "\n".into(),
                    5..8 => " \t ".into(),
                    _ => String::new(),
                };
            }
            depth += i32::from(is_code && "([".contains(mark))
                - i32::from(is_code && ")]".contains(mark));
            result.push(mark);
            previous = mark;
        }
        result.push('\n');
    }
    result
}

/// Gives the formatted text.
fn holds_for(text: &str) -> Result<String, TestCaseError> {
    let once = formatted(text);
    prop_assert_eq!(&formatted(&once), &once);
    let comments = |text: &str| -> Vec<String> {
        text.lines()
            .filter_map(|line| Some(line.split_once('#')?.1.trim_end().to_owned()))
            .collect()
    };
    prop_assert_eq!(comments(&once), comments(text));
    Ok(once)
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn twice_changes_nothing_and_no_sample_changes(steps in 1..30_usize, seed: i64, dice: [u8; 31]) {
        let text = scrambled(&RandomPatch::new(seed, steps).text(), &dice);
        let (once, input) = (holds_for(&text)?, noise(seed, 300));
        let bits = |text: &str| run_until_blown_up(text, &input);
        prop_assert!(bits(&once) == bits(&text), "{text}");
    }

    #[test]
    fn the_shipped_patches_keep_their_comments_in_any_layout(file in 0..EXAMPLES.len() + STANDARD.len(), dice: [u8; 31]) {
        holds_for(&scrambled(EXAMPLES.iter().chain(STANDARD).nth(file).unwrap().1, &dice))?;
    }
}

fn run_until_blown_up(text: &str, input: &[f64]) -> Vec<u32> {
    let patch = compile(text);
    let mut engine = velour_core::engine::Engine::new(
        patch.program.circuit(),
        velour_core::contract::InstructionSet::best(),
    );
    let input: Vec<f32> =
        input.iter().flat_map(|&sample| vec![sample as f32; engine.input_channels()]).collect();
    let mut output = vec![0.0; input.len() / engine.input_channels() * engine.output_channels()];
    _ = engine.process(&input, &mut output);
    output.into_iter().map(f32::to_bits).collect()
}

#[test]
fn all_that_is_shipped_is_formatted() {
    let mut command = Sandbox::new().velour("fmt --check patches benches");
    finish(command.current_dir(repository("")), 0);
    for page in files_in("docs", "md").into_iter().chain([repository("README.md")]) {
        for rest in fs::read_to_string(&page).unwrap().split("```vel\n").skip(1) {
            let snippet = rest.split("```").next().unwrap();
            assert_eq!(snippet, formatted(snippet), "in {}", page.display());
        }
    }
}

#[test]
fn the_command_checks_formats_and_leaves_what_does_not_parse() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.vel", "let a=1");
    sandbox.write("in/b.vel", "let b=(1");
    sandbox.write("in/deep/c.vel", "let c=unknown");
    sandbox.write("in/notes.txt", "let d=1");
    assert_eq!(sandbox.fails(1, "fmt --check in/a.vel").stdout, "in/a.vel\n");
    assert_eq!(sandbox.text("in/a.vel"), "let a=1");
    sandbox.fails(1, "fmt in").says("b.vel:1:7").says("never closed");
    let texts = ["a.vel", "b.vel", "deep/c.vel", "notes.txt"]
        .map(|name| sandbox.text(&format!("in/{name}")));
    assert_eq!(texts, ["let a = 1\n", "let b=(1", "let c = unknown\n", "let d=1"]);
    sandbox.ok("fmt --check in/a.vel in/deep");
    sandbox.fails(1, "fmt missing.vel").says("missing.vel");
    sandbox.write_audio("x.wav", 48_000, &[noise(1, 100)]);
    sandbox.fails(1, "fmt x.wav").says("binary");

    sandbox.write("loose.vel", "let a=1");
    let piped = |flags: &str, name: &str, status| {
        let text = std::fs::File::open(sandbox.path(name)).unwrap();
        finish(sandbox.velour(&format!("fmt {flags} -")).stdin(text), status).stdout
    };
    assert_eq!(piped("", "loose.vel", 0), "let a = 1\n");
    assert_eq!(piped("", "in/b.vel", 1), "let b=(1");
    piped("--check", "loose.vel", 1);
    piped("--check", "in/a.vel", 0);
}

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    let sandbox = Sandbox::new();
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for encoded in encodings {
        sandbox.write("p.vel", encoded("# Größe\nlet a=1\n"));
        sandbox.ok("fmt p.vel");
        assert_eq!(fs::read(sandbox.path("p.vel")).unwrap(), encoded("# Größe\nlet a = 1\n"));
        sandbox.ok("fmt --check p.vel");
    }
    sandbox.write("p.vel", b"\xef\xbb\xbflet a=1 # \xff");
    sandbox.fails(1, "fmt p.vel").says("would be lost");
}

#[test]
fn the_server_formats_unsaved_text() {
    let mut client = Client::start();
    let text = "let a=\"😀\"\r\nlet b=2";
    assert_eq!(
        edited(text, &client.type_in("p.vel", text).ask("formatting")),
        "let a = \"😀\"\r\nlet b = 2\r\n"
    );
    assert!(client.type_in("p.vel", "let a=(").ask("formatting").is_null());
}
