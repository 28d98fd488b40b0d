//! Completion and signature help, in lines that are not finished.

use serde_json::{Value, json};

use super::client::*;

const HEAD: &str = "use \"lib.vel\" as lib\ninput dry\noutput wet\nparam mode = \"a\" in [\"a\", \"b\"]\nlet broken = 1 +* 2\n";
const TAIL: &str =
    "\nlet later = 2\nblock echo(x, time = 5ms) {\n    inner = x\n    return inner\n}\n";

fn client() -> Client {
    let client = Client::start();
    client.sandbox.write("lib.vel", "let shared = 1\nblock own(x, depth) { return x }\n");
    client.sandbox.write("rooms/hall.wav", "");
    client.sandbox.write("rooms/more.vel", "");
    client
}

fn items(client: &mut Client, text: &str) -> Vec<Value> {
    client.type_in("p.vel", text).ask("completion")["items"].as_array().unwrap().clone()
}

#[test]
fn what_is_offered_depends_on_the_place() {
    let mut client = client();
    for (line, offered, withheld) in [
        ("wet = ‸", "dry later mode echo noise pi lib sine", "inner time shared own input"),
        ("wet = dry -> ‸", "lowpass echo tanh for lib", "dry later pi"),
        ("wet = dry -> low‸", "lowpass", "dry"),
        ("wet = (dry + lat‸", "later", "inner"),
        ("wet = dry\n    -> delay(5ms)\n    -> ‸", "allpass", "dry"),
        ("wet = dry -> lowpass(‸", "freq q later", "x"),
        ("wet = dry -> lowpass(1kHz, ‸)", "q", "freq"),
        ("wet = dry -> lowpass(q: 2, ‸", "freq", "q"),
        ("wet = dry -> lowpass(freq: ‸", "later", "q"),
        ("wet = dry -> lowpass(fr‸: 1kHz)", "freq", "later"),
        ("wet = dry -> echo(‸", "time", "inner"),
        ("wet = dry -> lib.own(‸", "depth", "x"),
        ("wet = dry -> lib.‸", "own", "lowpass shared"),
        ("let a = lib.‸", "shared own", "dry pi"),
        ("wet = dry -> delay(5ms, interp: ‸", "\"cubic\"", "mod"),
        ("wet = dry -> delay(5ms, interp: \"‸", "cubic linear", "dry rooms/"),
        ("wet = dry -> delay(5ms, interp: \"c‸\")", "cubic", "dry"),
        ("wet = dry -> for k in 0..3 { delay(‸", "k", "inner"),
        ("let a = [‸ for k in 0..3]", "k", "inner"),
        ("block b(first, second = ‸) { return 1 }", "first", "second"),
        ("block b(first) {\n    own = first\n    return ‸", "first own later", "inner"),
        ("block b(first) {\n    ret‸\n}", "return let", "param"),
        ("use ‸", "std.reverb", "dry"),
        ("use std.‸", "std.reverb std.tube", "dry"),
        ("use \"‸", "lib.vel rooms/", "dry"),
        ("use \"rooms/‸\"", "more.vel", "hall.wav"),
        ("let a = load(\"rooms/h‸", "hall.wav", "more.vel"),
        ("‸", "wet param block input", "lowpass"),
        ("in‸", "input", "lowpass"),
        ("test \"t\" {\n    ‸\n}", "expect set", "param"),
        ("test \"t\" {\n    set ‸\n}", "mode", "later"),
        ("test \"t\" {\n    set mode = \"‸\"\n}", "a b", "rooms/"),
        ("test \"t\" {\n    input ‸\n}", "impulse", "dry"),
        ("test \"t\" {\n    expect ‸\n}", "t30 golden", "lowpass"),
        ("test \"t\" {\n    expect peak(‸", "from", "q"),
        ("wet = dry  # a ‸", "", "dry input"),
        ("let a = 1‸", "", "dry input"),
        ("let ‸", "", "dry input"),
    ] {
        for text in [format!("{HEAD}{line}{TAIL}"), format!("{HEAD}{TAIL}{line}")] {
            let found = items(&mut client, &text);
            let has = |label: &str| found.iter().any(|item| item["label"] == label);
            offered
                .split_whitespace()
                .for_each(|label| assert!(has(label), "no {label} in:\n{text}"));
            withheld.split(' ').for_each(|label| assert!(!has(label), "{label} in:\n{text}"));
        }
    }
}

#[test]
fn a_completion_replaces_what_is_typed_and_brings_its_use() {
    let mut client = client();
    for (text, label, result) in [
        (
            "let ä = \"😀\"; a = b -> lowp‸(1kHz)",
            "lowpass",
            "let ä = \"😀\"; a = b -> lowpass(1kHz)",
        ),
        ("a = b -> lowpass(fr‸)", "freq", "a = b -> lowpass(freq: )"),
        ("use std.re‸", "std.reverb", "use std.reverb"),
        ("let a = load(\"rooms/h‸\")", "hall.wav", "let a = load(\"rooms/hall.wav\")"),
        ("# Mine.\n\na = b -> fd‸", "fdn", "# Mine.\n\nuse std.reverb\n\na = b -> fdn"),
    ] {
        let item =
            items(&mut client, text).into_iter().find(|item| item["label"] == label).unwrap();
        let mut edits = item["additionalTextEdits"].as_array().cloned().unwrap_or_default();
        edits.push(item["textEdit"].clone());
        assert_eq!(edited(&text.replace(CURSOR, ""), &json!(edits)), result);
    }
}

#[test]
fn signature_help_marks_the_argument_that_is_being_typed() {
    let mut client = client();
    for (line, active) in [
        ("wet = lowpass(‸", "lowpass x"),
        ("wet = dry -> lowpass(‸)", "lowpass freq"),
        ("wet = dry -> lowpass([1kHz, 2kHz], ‸", "lowpass q"),
        ("wet = dry -> lowpass([1kHz, ‸", "lowpass freq"),
        ("wet = dry -> lowpass(q: ‸", "lowpass q"),
        ("wet = dry -> lowpass(q: 1,\n    ‸", "lowpass freq"),
        ("wet = dry -> lowpass(echo(dry, ‸), 2)", "echo time"),
        ("wet = dry -> lowpass(echo(dry)‸", "lowpass freq"),
        ("wet = dry -> lib.own(‸", "own depth"),
        ("wet = dry -> lowpass(1kHz)‸", ""),
    ] {
        for text in [format!("{HEAD}{line}{TAIL}"), format!("{HEAD}{TAIL}{line}")] {
            let help = client.type_in("p.vel", &text).ask("signatureHelp");
            let found = help["signatures"][0]["label"].as_str().map(|label| {
                let place = help["activeParameter"].as_u64().unwrap() as usize;
                let start =
                    help["signatures"][0]["parameters"][place]["label"][0].as_u64().unwrap();
                let word = |text: &str| {
                    text.split(|mark: char| !mark.is_alphabetic()).next().unwrap().to_owned()
                };
                format!("{} {}", word(label), word(&label[start as usize..]))
            });
            assert_eq!(found.unwrap_or_default(), active, "{text}");
        }
    }
}
