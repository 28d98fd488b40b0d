//! Errors as they are typed, their quick fixes, and the life of the server.

use std::io::Write;

use serde_json::{Value, json};

use super::client::*;
use crate::support::*;

#[test]
fn columns_count_utf16_whatever_the_line_ends() {
    let mut client = Client::start();
    for text in [
        "input dry\noutput wet\nlet ä = \"😀é\"; wet = dyr\n",
        "input dry\r\noutput wet\r\n# 😀\r\nlet 𝑥 = 1; wet = 𝑥 * dyr\r\n",
        "\u{feff}output wet; input dry; wet = dyr",
    ] {
        let found = client.diagnose("a b.vel", text, 1);
        assert_eq!(marked(text, &found[0]["range"]), text.replace("dyr", "«dyr»"));
        assert_eq!(found[0]["message"], "nothing is called `dyr`\ndid you mean `dry`?");
    }
    client.diagnose("a b.vel", &mono("wet = dry"), 0);
}

#[test]
fn edits_of_a_range_are_applied_in_order() {
    let mut client = Client::start();
    client.diagnose("p.vel", "input dry\r\noutput wet\r\nlet s = \"😀\"; wet = dyr", 1);
    let at = |start: u32, end: u32, text: &str| {
        let place = |column| json!({"line": 2, "character": column});
        json!({"range": {"start": place(start), "end": place(end)}, "text": text})
    };
    let named = json!({"uri": client.uri("p.vel"), "version": 99});
    let changes = [at(21, 22, ""), at(22, 900, "y")];
    client.notify(
        "textDocument/didChange",
        json!({"textDocument": named, "contentChanges": changes}),
    );
    client.diagnostics_when("p.vel", |params| params["version"] == 99 && number(params) == 0);
}

#[test]
fn they_are_those_of_check_with_warnings_and_tests() {
    let mut client = Client::start();
    for statements in [
        "wet = dry + wet",
        "wet = [dry, dry, dry] + [dry, dry]",
        "wet = dry + dry -> decimate(2) -> interpolate(2)",
        "wet = dry\ntest \"t\" { set missing = 1; expect peak < 0dB }",
        "let a = 1 +* 2\nlet b = 3 secs\nwet = dry",
    ] {
        client.sandbox.write("p.vel", stereo(statements));
        let check =
            client.sandbox.velour("check --json").arg(client.sandbox.path("p.vel")).output();
        let report: serde_json::Value = serde_json::from_slice(&check.unwrap().stdout).unwrap();
        let expected = report["diagnostics"].as_array().unwrap();
        assert!(!expected.is_empty(), "{statements}");
        let found = client.diagnose("p.vel", &stereo(statements), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert_eq!(
                found["message"].as_str().unwrap().lines().next().unwrap(),
                expected["message"]
            );
            assert_eq!(found["severity"], if expected["severity"] == "error" { 1 } else { 2 });
            assert_eq!(found["range"]["start"]["line"], expected["line"].as_u64().unwrap() - 1);
        }
    }
}

#[test]
fn an_error_lies_in_its_own_file_and_follows_unsaved_text_and_the_disk() {
    let mut client = Client::start();
    let library = |time: &str| format!("block slow(x) {{\n    return x -> delay({time})\n}}\n");
    client.sandbox.write("lib/slow.vel", library("5"));
    let pointer =
        client.diagnose("p.vel", &mono("use \"lib/../lib/slow.vel\"\nwet = slow(dry)"), 1);
    assert!(
        pointer[0]["severity"] == 3 && pointer[0]["message"].to_string().contains("inside `slow`")
    );
    let found = client.diagnostics_when("lib/slow.vel", |params| number(params) == 1);
    assert!(marked(&library("5"), &found[0]["range"]).contains("delay(«5»)"));
    assert_eq!(
        client.show(&found[0]["relatedInformation"][0]["location"]),
        "p.vel: wet = «slow(dry)»"
    );

    client.diagnose("lib/slow.vel", &library("5ms"), 0);
    client.diagnose("lib/slow.vel", &library("5Hz"), 1);
    client.type_in("lib/slow.vel", "block quick(x) { return x }");
    client.diagnostics_when("p.vel", |params| params.to_string().contains("called `slow`"));

    client.notify(
        "textDocument/didClose",
        json!({"textDocument": {"uri": client.uri("lib/slow.vel")}}),
    );
    let is_from_disk = |params: &Value| {
        params["version"].is_null() && params.to_string().contains("give it a unit")
    };
    client.diagnostics_when("lib/slow.vel", is_from_disk);
    client.published.clear();
    client.sandbox.write("lib/slow.vel", library("7ms"));
    client.diagnostics_when("lib/slow.vel", |params| number(params) == 0);
}

#[test]
fn each_quick_fix_gives_a_patch_that_compiles() {
    let mut client = Client::start();
    client.sandbox.write_audio("hall.wav", 48_000, &[noise(1, 100)]);
    for (before, after) in [
        ("wet = dyr", "wet = dry"),
        ("wet = dry -> lowpas(1kHz)", "wet = dry -> lowpass(1kHz)"),
        ("wet = dry -> lowpass(frq: 1kHz)", "wet = dry -> lowpass(freq: 1kHz)"),
        ("use std.reverbs\nwet = dry", "use std.reverb\nwet = dry"),
        (
            "use std.tube\nwet = dry -> diffuse([3ms])",
            "use std.tube\nuse std.reverb\nwet = dry -> diffuse([3ms])",
        ),
        ("wet = dry -> delay(10)", "wet = dry -> delay(10ms)"),
        ("let n = 3\nwet = dry -> delay(n + 1)", "let n = 3\nwet = dry -> delay((n + 1) * 1ms)"),
        ("wet = dry -> delay(1 sec)", "wet = dry -> delay(1 s)"),
        ("wet = dry -> delay(10MS)", "wet = dry -> delay(10ms)"),
        ("wet = dry -> delay(440Hz)", "wet = dry -> delay(1 / 440Hz)"),
        ("wet = dry -> delay(2m + 1m)", "wet = dry -> delay((2m + 1m) / speed_of_sound)"),
        ("wet = dry -> convolve(\"hall.wav\")", "wet = dry -> convolve(load(\"hall.wav\"))"),
        ("wet = noise", "wet = noise()"),
        ("wet = dry -> tanh", "wet = dry -> tanh()"),
        ("wet = dry -> tanh -> gain(1)", "wet = dry -> tanh() -> gain(1)"),
        ("time = 5ms\nwet = dry", "let time = 5ms\nwet = dry"),
        ("let a = dry\nwet = dry", "a = dry\nwet = dry"),
        ("wet = dry -> delay(10ms  # (\nlet a = 1", "wet = dry -> delay(10ms)  # (\nlet a = 1"),
        ("wet = dry -> lowpass(freq = 1kHz)", "wet = dry -> lowpass(freq: 1kHz)"),
        ("wet = dry |> tanh()", "wet = dry -> tanh()"),
        ("// a comment\nwet = dry", "# a comment\nwet = dry"),
        ("let n = 7 // 2 // the half\nwet = dry", "let n = 7 // 2 # the half\nwet = dry"),
        ("let a = [10,7]; wet = dry -> gain(0,7)", "let a = [10,7]; wet = dry -> gain(0.7)"),
        (
            "block f(x) {\n    return x  # it\n\nwet = f(dry)",
            "block f(x) {\n    return x  # it\n}\n\nwet = f(dry)",
        ),
        (
            "block f(x {\n    return x\n}\nwet = f(dry)",
            "block f(x) {\n    return x\n}\nwet = f(dry)",
        ),
        ("wet = dry\n -> delay(1ms\n -> tanh()", "wet = dry\n -> delay(1ms)\n -> tanh()"),
        ("wet = dry -> delay(1ms]", "wet = dry -> delay(1ms)"),
        ("wet = dry -> delay([1ms)", "wet = dry -> delay([1ms])"),
        ("wet = dry -> delay([1])", "wet = dry -> delay([1] * 1ms)"),
        (
            "use std.colourless\nwet = dry -> trip_loss([1s], {1kHz: 3s, 8kHz: 0.5s})",
            "use std.colourless\nwet = dry -> absorb([1s], max({1kHz: 3s, 8kHz: 0.5s}, [1s]))",
        ),
        ("wet = dry * 0,7", "wet = dry * 0.7"),
        ("wet = dry -> gain(0,7)", "wet = dry -> gain(0.7)"),
        (
            "wet = dry -> delay(5ms, depth: 1ms)",
            "wet = dry -> delay(5ms, depth: 1ms, mod: sine(0.5Hz))",
        ),
        (
            "wet = dry -> delay(5ms, interp: \"cubik\")",
            "wet = dry -> delay(5ms, interp: \"cubic\")",
        ),
    ] {
        let found = client.diagnose("p.vel", &mono(before), 1);
        let asked = json!({"range": found[0]["range"], "context": {"diagnostics": found}});
        let actions = client.try_to("codeAction", asked).unwrap();
        let edits = &actions[0]["edit"]["changes"][client.uri("p.vel")];
        assert!(edits.is_array(), "{before}: {found:?}");
        assert_eq!(edited(&mono(before), edits), mono(after));
        client.sandbox.compile(&mono(after));
    }
}

#[test]
fn no_fix_is_offered_that_would_break_what_is_right() {
    let mut client = Client::start();
    for text in [
        "wet = dry -> delay([10ms, 20]) -> sum(1)",
        "block f(x, t) { return x -> delay(t) }\nwet = f(dry, 10) + f(dry, 5ms)",
    ] {
        let found = client.diagnose("p.vel", &mono(text), 1);
        assert_eq!(client.try_to("codeAction", json!({"range": found[0]["range"]})), Ok(json!([])));
    }
}

/// By the order of the messages, and not by the clock.
#[test]
fn a_slow_design_holds_up_no_answer_and_stale_checks_are_dropped() {
    let mut client = Client::start();
    let slow = |order: usize| {
        let room = format!(
            "shoebox([9m, 7m, 4m], [2m, 3m, 1m], [6m, 4m, 2m], absorption: 0.1, order: {order})"
        );
        mono(&format!("let half = 30ms / 2\nwet = dry -> convolve({room}) -> delay(ha‸lf)"))
    };
    for order in 60..=80 {
        client.type_in("p.vel", &slow(order));
        assert!(client.ask("completion").to_string().contains("half"));
    }
    assert!(client.ask("hover").to_string().contains("15 ms"));
    client.diagnose("p.vel", &slow(81), 0);
    assert!(client.published.len() < 5, "{:?}", client.published);
    let hover = client
        .type_in("p.vel", &slow(81).replace(CURSOR, "").replace("wet =", "w‸et ="))
        .ask("hover");
    assert!(hover.to_string().contains("1 channel"), "{hover}");
}

#[test]
fn bad_messages_are_refused_and_the_exit_status_follows_the_protocol() {
    let mut client = Client::start();
    client.server.stdin.as_mut().unwrap().write_all(b"Content-Length: 3\r\n\r\n{x]").unwrap();
    client.notify("textDocument/didOpen", json!({"textDocument": 1}));
    assert!(client.request("velour/unknown", json!({})).unwrap_err().contains("velour/unknown"));
    assert!(client.request("textDocument/hover", json!({})).unwrap_err().contains("position"));
    client.type_in("p.vel", "let a = 1");
    let far = json!({"position": {"line": 4_000_000_000_u32, "character": 4_000_000_000_u32}});
    assert!(client.try_to("hover", far).unwrap().to_string().contains('1'));
    assert_eq!(client.request("shutdown", Value::Null), Ok(Value::Null));
    assert!(client.try_to("hover", json!({})).is_err());
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));

    let mut client = Client::start();
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}
