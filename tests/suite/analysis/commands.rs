//! `analyze` and `compare`, through the binary.

use super::decay;
use crate::support::*;

fn with_room() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_audio(
        "room.wav",
        48_000,
        &[decay(1, 1.0, -70.0, 2.0), decay(2, 1.0, -20.0, 2.0)],
    );
    sandbox.write("p.vel", mono("param t60 = 1s\nwet = dry -> velvet(3s, 8kHz, t60: t60)"));
    sandbox
}

#[test]
fn the_table_the_json_and_the_csv_agree() {
    let sandbox = with_room();
    let report = sandbox.ok("analyze room.wav --json").json();
    let (good, noisy) = (&report["channels"][0]["bands"][4], &report["channels"][1]["bands"][4]);
    assert!(
        report["rate"] == 48_000
            && good["centre_hz"] == 1000
            && noisy["t30_s"].is_null()
            && report["channels"][0]["flutter"].is_null()
    );
    let t30 = good["t30_s"].as_f64().unwrap();
    assert_near(t30, 1.0, 0.05, "T30");
    sandbox
        .ok("analyze room.wav")
        .says(&format!(" {t30:.2} "))
        .says("not measurable: only")
        .says("correlation of channels 0 and 1");

    let name = allowed("=a,\"b\".wav");
    std::fs::copy(sandbox.path("room.wav"), sandbox.path(&name)).unwrap();
    let text = sandbox.ok(&format!("analyze {name} --csv --bands third")).stdout;
    let rows: Vec<csv::StringRecord> =
        csv::Reader::from_reader(text.as_bytes()).records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][0], &rows[13][2]), (2 * 27, &*format!("'{name}"), "1000"));
}

#[test]
fn a_patch_is_measured_with_its_params_and_rate() {
    let report = with_room().ok("analyze p.vel --json --set t60=0.5s --rate 96kHz").json();
    assert_eq!(report["rate"], 96_000);
    assert_near(report["channels"][0]["bands"][6]["t30_s"].as_f64().unwrap(), 0.5, 0.02, "T30");
}

#[test]
fn plots_are_drawn_whatever_the_response() {
    let sandbox = with_room();
    sandbox.write_audio("silence.wav", 8000, &[vec![0.0; 100]]);
    sandbox.write_audio("click.wav", 1000, &[vec![1e-3]]);
    sandbox.write_audio("empty.wav", 48_000, &[vec![]]);
    for name in ["room.wav", "silence.wav", "click.wav", "empty.wav"] {
        for command in ["analyze", "compare room.wav"] {
            sandbox.ok(&format!("{command} {name} --plot sheet.svg"));
            let text = sandbox.text("sheet.svg");
            assert!(
                roxmltree::Document::parse(&text).is_ok()
                    && text.contains("Frequency (Hz)")
                    && text.contains("<image")
            );
        }
    }
    sandbox.ok("analyze room.wav --plot sheet.png");
    assert_eq!(image::image_dimensions(sandbox.path("sheet.png")).unwrap(), (1800, 2565));
    sandbox.fails(2, "analyze room.wav --plot sheet.pdf");
    sandbox.fails(1, "analyze room.wav --plot sheet.png --channel 2").says("no channel 2");
}

#[test]
fn compare_gives_the_residual_and_marks_what_is_noticeable() {
    let sandbox = with_room();
    sandbox.ok("ir p.vel -o same.wav");
    sandbox.ok("compare p.vel same.wav").says("identical").says(": 0 of 78");

    sandbox.write("louder.vel", mono("wet = 1.1 * dry -> velvet(3s, 8kHz, t60: 1s)"));
    assert_near(
        sandbox.ok("compare p.vel louder.vel --json").json()["residual_peak_db"].as_f64().unwrap(),
        -20.0,
        1e-3,
        "residual",
    );
    sandbox.ok("compare p.vel louder.vel").says("0.8\n").says(": 0 of 78");

    let band = &sandbox.ok("compare same.wav p.vel --set t60=1.1s --json").json()["channels"][0]["bands"]
        [6];
    assert!(band["t30_s"]["noticeable"] == true && band["level_db"]["noticeable"] == false);
}

#[test]
fn a_filtered_comb_is_never_mixed() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono("wet = (dry + 0.8 * wet) -> delay(37ms) -> dc_block()"));
    assert!(sandbox.ok("analyze p.vel --json").json()["channels"][0]["mixing_time_s"].is_null());
}
