//! `analyze --only`.

use serde_json::Value;

use super::decay;
use crate::support::*;

/// A noisy room, and one that flutters and bends.
fn with_rooms() -> Sandbox {
    let (sandbox, mut bent) = (Sandbox::new(), decay(2, 0.2, -200.0, 1.2));
    for (frame, slow) in decay(3, 1.0, -200.0, 1.2).into_iter().enumerate() {
        bent[frame] += if frame % 1500 < 100 { 0.3 * slow } else { 0.0 };
    }
    sandbox.write_audio("rooms.wav", 48_000, &[decay(1, 0.7, -55.0, 1.2), bent]);
    sandbox
}

/// Every value under `key`, at any depth.
fn values_of<'a>(report: &'a Value, key: &str) -> Vec<&'a Value> {
    match report {
        Value::Array(items) => items.iter().flat_map(|item| values_of(item, key)).collect(),
        Value::Object(fields) => {
            let inner = fields.values().flat_map(|value| values_of(value, key));
            fields.get(key).into_iter().chain(inner).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn each_figure_alone_equals_that_of_a_full_analysis() {
    let names = "edt:edt_s t20:t20_s t30:t30_s c50:c50_db c80:c80_db d50:d50 \
        centre_time:centre_time_s level:level_db mid_t30:mid_t30_s bass_ratio:bass_ratio \
        treble_ratio:treble_ratio drr:drr_db sti:sti ringing:ringing mixing_time:mixing_time_s \
        echo_density:echo_density two_slopes:two_slopes flutter:flutter correlation:correlations";
    let names: Vec<_> = names.split(' ').filter_map(|pair| pair.split_once(':')).collect();
    let sandbox = with_rooms();
    for bands in ["octave", "third"] {
        let full = sandbox.ok(&format!("analyze rooms.wav --json --bands {bands}")).json();
        for (name, key) in &names {
            let alone =
                sandbox.ok(&format!("analyze rooms.wav --json --bands {bands} --only {name}"));
            let (alone, expected) = (alone.json(), values_of(&full, key));
            assert!(expected.iter().any(|value| !value.is_null()), "no room has {name}");
            assert_eq!(values_of(&alone, key), expected, "{name} in each {bands}");
            let mut others = names.iter().filter(|other| other.1 != *key);
            assert!(others.all(|other| values_of(&alone, other.1).is_empty()), "{name}: {alone}");
        }
    }
}

#[test]
fn the_text_and_the_table_have_just_those_figures() {
    let sandbox = with_rooms();
    let text = sandbox.ok("analyze rooms.wav --only T30,c80_db,sti").stdout;
    assert!(["T30", "C80", "STI"].iter().all(|title| text.contains(title)), "{text}");
    for other in ["EDT", "D50", "ringing", "flutter", "mixed", "correlation", "asked"] {
        assert!(!text.contains(other), "{text}");
    }
    let table = sandbox.ok("analyze rooms.wav --only c80,t30 --csv").stdout;
    assert!(table.starts_with("file,channel,centre_hz,t30_s,c80_db,range_db,notes\n"), "{table}");
    let table = sandbox.ok("analyze rooms.wav --only sti,flutter --csv").stdout;
    assert!(table.starts_with("file,channel,sti,repetition_s,figure_notes\n"), "{table}");
    assert_eq!(table.lines().count(), 3);
}

#[test]
fn a_figure_that_cannot_be_given_is_refused() {
    let sandbox = with_rooms();
    sandbox.fails(2, "analyze rooms.wav --only t30,rt60").says("`rt60`").says("edt, t20, t30");
    sandbox.fails(2, "analyze rooms.wav --only correlation --csv").says("--json");
    sandbox.fails(2, "analyze rooms.wav --only t30 --plot sheet.png");
}
