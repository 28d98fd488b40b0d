//! Hovers, in a patch that has mistakes elsewhere.

use super::client::*;

fn hover(client: &mut Client, line: &str) -> String {
    let text = format!("input dry\noutput wet: 2\nlet broken = (1 +\nlost = nothing(\n{line}");
    client.type_in("p.vel", &text).ask("hover")["contents"]["value"]
        .as_str()
        .unwrap_or_default()
        .into()
}

#[test]
fn values_are_shown_as_they_were_worked_out() {
    let mut client = Client::start();
    client.sandbox.write("lib.vel", "# How far.\nlet far = 686m\n");
    for (line, shown) in [
        ("let ha‸lf = 30ms / 2", "15 ms (720 samples at 48 kHz)"),
        ("let half = 30ms ‸/ 2", "30ms / 2 = 15 ms"),
        ("wet = dry -> delay(3‸0ms / 2", "= 15 ms"),
        ("rate 96kHz\nlet a = 48smp\nwet = dry -> delay(a‸ -> ", "48 smp (0.5 ms at 96 kHz)"),
        ("let a = [1, 2] * 1kHz\nlet b = ‸a", "2 values: \\[1 kHz, 2 kHz\\]"),
        ("let a = sample_‸rate", "48 kHz"),
        ("let a = sq‸rt(16)", "Gives 4"),
        (
            "use \"lib.vel\"\nlet a = f‸ar / speed_of_sound",
            "686 m\n\nfar / speed\\_of\\_sound = 2 s",
        ),
        ("use \"lib.vel\"\nlet a = f‸ar", "How far."),
        ("let a = [k‸ for k in 1..4]", "1; 2; 3"),
        ("block twice(n) { return 2 * n‸ }\nlet a = twice(3) + twice(5)", "3; 5"),
        ("param lev‸el = -6dB in -60dB..0dB  # The level.", "-6 dB\n\nThe level."),
    ] {
        let found = hover(&mut client, line);
        assert!(found.contains(shown), "{line}:\n{found}");
    }
}

#[test]
fn signals_show_their_channels_rate_and_latency() {
    let mut client = Client::start();
    // Each symmetric filter delays by half its order.
    let late = "la‸te = dry -> decimate(2, order: 48) -> interpolate(2, order: 48)";
    for (line, shown) in [
        ("wet = d‸ry -> ", "1 channel at 48 kHz, latency 0 samples"),
        ("wi‸de = dry -> delay([1ms, 2ms, 3ms]) -> ", "3 channels at 48 kHz"),
        ("wet = dry -> del‸ay([1ms, 2ms, 3ms]) -> su", "Gives 3 channels"),
        ("lo‸op = (dry + loop) -> delay([1ms, 2ms", "2 channels"),
        ("sl‸ow = dry -> decimate(4)", "1 channel at 12 kHz"),
        (late, "latency 48 samples (1 ms)"),
    ] {
        let found = hover(&mut client, line);
        assert!(found.contains(shown), "{line}:\n{found}");
    }
    assert!(hover(&mut client, "let a = 0,5\nlet ‸b = a * 2").ends_with("```"));
    for line in ["af‸ter = lost * 2", "cla‸sh = [dry, dry] + [dry, dry, dry]"] {
        let found = hover(&mut client, line);
        assert!(found.contains("```") && !found.contains("channel"), "{line}:\n{found}");
    }
}

#[test]
fn nodes_and_blocks_show_their_reference_and_a_comment_stays_text() {
    let mut client = Client::start();
    let lowpass = velour_nodes::registry().get("lowpass").unwrap();
    let found = hover(&mut client, "wet = dry -> low‸pass(");
    for part in [&lowpass.signature(), lowpass.help, lowpass.parameters[1].help, lowpass.example] {
        assert!(found.contains(part), "{found}");
    }
    assert!(
        hover(&mut client, "wet = dry -> lowpass(fr‸eq: 1kHz)")
            .contains(lowpass.parameters[1].help)
    );
    assert!(hover(&mut client, "use std.reverb\nwet = dry -> fd‸n(").contains("fdn(x, times"));

    let own = "# ![a](http://b) <i>*c*\nblock own(x, mark = \"```\") { return x }\nwet = o‸wn(dry)";
    let found = hover(&mut client, own);
    assert!(
        found.contains(r"!\[a\](http://b) \<i\>\*c\*") && found.starts_with("````velour"),
        "{found}"
    );
    assert_eq!(hover(&mut client, "let a = [1,  # he‸re\n 2]"), "");
}

#[test]
fn a_loop_shows_its_stability_once_it_is_checked() {
    let mut client = Client::start();
    let text = "input dry\noutput wet\nfades = dry -> comb(9ms, 0.5)\nwet = (fades + 1.01 * wet) -> delay(10ms)";
    let warnings = client.diagnose("p.vel", text, 1);
    assert!(warnings[0]["message"].as_str().unwrap().contains("grows by 8.64 dB/s at 0Hz"));
    for (marked, shown) in
        [("co‸mb", "Feedback loop: stable"), ("\nwe‸t", "Feedback loop: unstable")]
    {
        let text = text.replace(&marked.replace('‸', ""), marked);
        let found = client.type_in("p.vel", &text).ask("hover")["contents"]["value"].to_string();
        assert!(found.contains(shown), "{found}");
    }
}
