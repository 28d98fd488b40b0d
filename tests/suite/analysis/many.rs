//! `analyze` on several files and folders.

use std::collections::HashMap;

use super::decay;
use crate::support::*;

const DECAYS_S: [(&str, f64); 4] =
    [("z.wav", 0.3), ("set/a.wav", 0.4), ("set/deep/b.wav", 0.5), ("set/e.wav", 0.6)];

fn with_rooms() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("set/deep/notes.txt", "no audio");
    for ((name, t60_s), seed) in DECAYS_S.into_iter().zip(1..) {
        sandbox.write_audio(name, 48_000, &[decay(seed, t60_s, -90.0, 0.8)]);
    }
    sandbox
}

fn rows(table: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn one_table_has_each_file_in_order_with_the_figures_of_its_channels() {
    let sandbox = with_rooms();
    let rows = rows(&sandbox.ok("analyze z.wav set --csv").stdout);
    assert_eq!(rows.len(), 9 * DECAYS_S.len());
    for (rows, (name, t60_s)) in rows.chunks(9).zip(DECAYS_S) {
        let alone = sandbox.ok(&format!("analyze {name} --json")).json();
        let (row, channel) = (&rows[7], &alone["channels"][0]);
        assert!(rows.iter().all(|row| row["file"] == name));
        assert_near(row["t30_s"].parse().unwrap(), t60_s, 0.05 * t60_s, name);
        for key in
            ["mid_t30_s", "bass_ratio", "drr_db", "sti", "ringing", "onset_s", "mixing_time_s"]
        {
            assert_near(row[key].parse().unwrap(), channel[key].as_f64().unwrap(), 1e-5, key);
        }
    }
}

#[test]
fn json_is_a_list_of_reports_with_their_files() {
    let sandbox = with_rooms();
    let mut alone = sandbox.ok("analyze set/deep/b.wav --json").json();
    alone["file"] = "set/deep/b.wav".into();
    assert_eq!(sandbox.ok("analyze set/deep --json").json(), serde_json::json!([alone]));
    sandbox.ok("analyze z.wav set/a.wav").says("z.wav: 1 channel").says("set/a.wav: 1 channel");
}

#[test]
fn a_file_that_fails_is_named_and_the_others_are_measured() {
    let sandbox = with_rooms();
    sandbox.write("set/broken.wav", "RIFF");
    let run = sandbox.fails(1, "analyze set missing.wav --csv --only mid_t30");
    assert_eq!(rows(&run.stdout).len(), 3);
    run.says("broken.wav").says("missing.wav").says("analysed 3 files; 2 failed");
    sandbox.fails(2, "analyze set --plot sheet.png").says("one file");
    sandbox.fails(2, "analyze - -").says("only once");
}
