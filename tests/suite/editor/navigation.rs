//! Definitions, references, renaming and the outline.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::client::*;
use crate::support::*;

const LIBRARY: &str =
    "param size = 1\nblock echo(x, time = 5ms * size) {\n    return x -> delay(time)\n}\n";
const PATCH: &str =
    "use \"lib.vel\"\nuse \"lib.vel\" as lib\ninput dry\noutput wet\nlet time = 9ms  # time
block inner(time) { return [time for time in [time]] }
wet = dry -> echo(time: time) -> lib.echo() -> gain(size)
test \"time\" { set size = 2; expect peak < 9dB }\nlet unfinished = inner(time, \n";

fn client() -> Client {
    let client = Client::start();
    client.sandbox.write("lib.vel", LIBRARY);
    client
        .sandbox
        .write("far/other.vel", "use \"../lib.vel\"\r\nlet 😀 = 1\r\nout = echo(1, time: 1s)\r\n");
    client
        .sandbox
        .write("far/unrelated.vel", "block echo(x, time) { return x }\nout = echo(1, time: 1s)\n");
    client
}

/// With the cursor in the first `context`, at the start of its last word.
fn at(context: &str) -> String {
    let word = context.rfind(|mark: char| !mark.is_alphanumeric()).map_or(0, |mark| mark + 1);
    PATCH.replacen(context, &format!("{}{CURSOR}{}", &context[..word], &context[word..]), 1)
}

/// The lines that change, by file.
fn rename(client: &mut Client, name: &str) -> Result<Vec<String>, String> {
    let edit = client.try_to("rename", json!({"newName": name}))?;
    let files: BTreeMap<&String, &Value> = edit["changes"].as_object().unwrap().iter().collect();
    let lines = files.into_iter().flat_map(|(uri, edits)| {
        let before = client.text_of(&json!(uri));
        let after = edited(&before, edits);
        let changed = after.lines().zip(before.lines()).filter(|(after, before)| after != before);
        changed.map(|(after, _)| after.trim().to_owned()).collect::<Vec<_>>()
    });
    Ok(lines.collect())
}

#[test]
fn a_definition_is_found_by_the_compilers_scopes() {
    let mut client = client();
    for (context, found) in [
        ("time: time", "p.vel: let «time» = 9ms  # time"),
        ("= inner(time", "p.vel: let «time» = 9ms  # time"),
        ("echo(time", "lib.vel: block echo(x, «time» = 5ms * size) {"),
        ("return [time", "p.vel: block inner(time) { return [time for «time» in [time]] }"),
        ("in [time", "p.vel: block inner(«time») { return [time for time in [time]] }"),
        ("lib.echo", "lib.vel: block «echo»(x, time = 5ms * size) {"),
        ("-> lib", "p.vel: use \"lib.vel\" as «lib»"),
        ("set size", "lib.vel: param «size» = 1"),
        ("use \"lib", "lib.vel: «»param size = 1"),
    ] {
        let location = client.type_in("p.vel", &at(context)).ask("definition");
        assert_eq!(client.show(&location), found);
    }
    assert_eq!(client.type_in("p.vel", &at("-> gain")).ask("definition"), Value::Null);
}

#[test]
fn the_standard_library_opens_as_files_that_cannot_be_renamed_in() {
    let mut client = Client::start();
    let location = client.type_in("p.vel", "use std.reverb\nwet = dry -> fd‸n(").ask("definition");
    assert!(client.show(&location).starts_with("std.reverb.vel: block «fdn»("));
    assert!(rename(&mut client, "mine").unwrap_err().contains("standard library"));

    let (uri, text) = (location["uri"].as_str().unwrap(), client.text_of(&location["uri"]));
    let name = &uri[uri.find(".cache").unwrap()..];
    assert!(client.sandbox.path(name).metadata().unwrap().permissions().readonly());
    client.type_in(name, &text.replace("block fdn", "block ‸fdn"));
    let uses =
        client.try_to("references", json!({"context": {"includeDeclaration": false}})).unwrap();
    assert!(
        uses.as_array().unwrap().iter().any(|one| client.show(one) == "p.vel: wet = dry -> «fdn»(")
    );
    assert!(rename(&mut client, "mine").is_err());
}

#[test]
fn a_block_that_is_passed_on_and_an_argument_that_is_called_are_renamed() {
    let text = "block late(x) { return x }\nblock twice(x, f) {\nrequire len([f]) == 1, \"one\"\nreturn f(x)\n}\nwet = twice(0, late)";
    let mut client = Client::start();
    client.type_in("p.vel", &text.replace("0, late", "0, la‸te"));
    assert_eq!(
        rename(&mut client, "slow").unwrap(),
        ["block slow(x) { return x }", "wet = twice(0, slow)"]
    );
    client.type_in("p.vel", &text.replace("f(x)", "‸f(x)"));
    assert_eq!(
        rename(&mut client, "g").unwrap(),
        ["block twice(x, g) {", "require len([g]) == 1, \"one\"", "return g(x)"]
    );
}

#[test]
fn references_reach_files_that_are_not_open() {
    let mut client = client();
    client.type_in("p.vel", &at("-> echo"));
    for (has_declaration, count) in [(true, 4), (false, 3)] {
        let found = client
            .try_to("references", json!({"context": {"includeDeclaration": has_declaration}}));
        let shown: Vec<String> =
            found.unwrap().as_array().unwrap().iter().map(|one| client.show(one)).collect();
        assert_eq!(
            (shown.len(), &*shown[0]),
            (count, "other.vel: out = «echo»(1, time: 1s)"),
            "{shown:?}"
        );
    }
    assert_eq!(client.ask("documentHighlight").as_array().unwrap().len(), 2);
}

#[test]
fn renaming_respects_scopes_and_crosses_files() {
    let mut client = client();
    for (context, lines) in [
        (
            "let time",
            &[
                "let span = 9ms  # time",
                "wet = dry -> echo(time: span) -> lib.echo() -> gain(size)",
                "let unfinished = inner(span,",
            ][..],
        ),
        ("inner(time", &["block inner(span) { return [time for time in [span]] }"]),
        (
            "echo(time",
            &[
                "out = echo(1, span: 1s)",
                "block echo(x, span = 5ms * size) {",
                "return x -> delay(span)",
                "wet = dry -> echo(span: time) -> lib.echo() -> gain(size)",
            ],
        ),
        (
            "gain(size",
            &[
                "param span = 1",
                "block echo(x, time = 5ms * span) {",
                "wet = dry -> echo(time: time) -> lib.echo() -> gain(span)",
                "test \"time\" { set span = 2; expect peak < 9dB }",
            ],
        ),
        (
            "output wet",
            &["output span", "span = dry -> echo(time: time) -> lib.echo() -> gain(size)"],
        ),
        (
            "as lib",
            &[
                "use \"lib.vel\" as span",
                "wet = dry -> echo(time: time) -> span.echo() -> gain(size)",
            ],
        ),
    ] {
        assert_eq!(rename(client.type_in("p.vel", &at(context)), "span").unwrap(), lines);
    }
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let mut client = client();
    for (context, name, reason) in [
        ("let time", "dry", "taken"),
        ("let time", "size", "taken"),
        ("-> echo", "gain", "taken"),
        ("-> echo", "delay", "taken"),
        ("echo(time", "x", "taken"),
        ("let time", "if", "cannot be a name"),
        ("let time", "two words", "cannot be a name"),
        ("-> gain", "level", "built in"),
    ] {
        let refusal = rename(client.type_in("p.vel", &at(context)), name).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
    assert!(client.try_to("prepareRename", json!({})).is_err());
    client.type_in("p.vel", "use \"lib.vel\" as lib\nparam ‸own = 1");
    assert!(rename(&mut client, "size").unwrap_err().contains("another param"));
}

/// The editor resolves names by itself, so the compiler is the judge: a use that was missed, or one
/// too many, would be an error or another sound.
#[test]
fn with_every_name_changed_each_example_sounds_the_same() {
    let mut client = Client::start();
    let mut count = 0;
    for name in ["room", "modal-plate", "spring", "tape-echo", "velvet", "shimmer"] {
        let original = std::fs::read_to_string(repository(&format!("patches/{name}.vel"))).unwrap();
        let (mut text, mut offset) = (original.clone(), 0);
        while let Some(found) = text[offset..].find(|mark: char| mark.is_ascii_alphabetic()) {
            offset += found;
            let word: String = text[offset..]
                .chars()
                .take_while(|mark| mark.is_alphanumeric() || *mark == '_')
                .collect();
            client.type_in("p.vel", &format!("{}{CURSOR}{}", &text[..offset], &text[offset..]));
            if !word.contains("_n")
                && let Ok(edit) =
                    client.try_to("rename", json!({"newName": format!("{word}_n{count}")}))
            {
                text = edited(&text, &edit["changes"][client.uri("p.vel")]);
                (offset, count) = (offset - found, count + 1);
            } else {
                offset += word.len();
            }
        }
        let input = noise(1, 4000);
        assert!(run(&compile(&text), &input) == run(&compile(&original), &input), "{text}");
        client.sandbox.write("renamed.vel", &text);
        client.sandbox.ok("check renamed.vel");
        std::fs::remove_file(client.sandbox.path("renamed.vel")).unwrap();
    }
    assert!(count > 60, "{count}");
}

#[test]
fn the_outline_has_every_statement_though_one_is_unfinished() {
    let mut client = client();
    let text = format!("{PATCH}block last(x) {{\n    let own = 1\n");
    let outline = client.type_in("p.vel", &text).ask("documentSymbol");
    let names: Vec<&str> =
        outline.as_array().unwrap().iter().map(|one| one["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["lib", "dry", "wet", "time", "inner", "wet", "time", "unfinished", "last"]);
    assert!(marked(&text, &outline[8]["children"][0]["selectionRange"]).contains("let «own» = 1"));
}

#[test]
fn a_rename_misses_no_name_on_a_line_with_a_mistake() {
    let mut client = Client::start();
    for line in ["let b = ) ) time", "let b = 1 2 3 @ time $ time", "let = = time", "} time {"] {
        client.type_in("p.vel", &format!("let ‸time = 1ms\n{line}\n"));
        match rename(&mut client, "span") {
            Ok(lines) => assert_eq!(lines[1..], [line.replace("time", "span")]),
            Err(refusal) => assert!(refusal.contains("line 2"), "{refusal}"),
        }
    }
}
