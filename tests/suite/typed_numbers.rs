//! What a plug-in's field shows and takes.

use velour_runtime::instance::Fader;

use crate::support::*;

fn fader(declaration: &str) -> Fader {
    let patch = compile(&mono(&format!("param p = {declaration}\nwet = dry")));
    Fader::of(&patch.params[0], patch.rate_hz).unwrap()
}

#[test]
fn a_field_takes_what_musicians_type_and_shows_three_digits() {
    let (mix, cut) = (fader("0.4 in 0..1"), fader("70Hz in 20Hz..20kHz"));
    let (gap, level) = (fader("20ms in 0ms..250ms"), fader("0dB in -60dB..12dB"));
    for (fader, typed, shown) in [
        (&mix, "50%", "0.5"),
        (&mix, " 12,5 % ", "0.125"),
        (&mix, "0,123456", "0.123"),
        (&cut, "1k", "1000 Hz"),
        (&cut, "1,5K", "1500 Hz"),
        (&cut, "1,500", "1500 Hz"),
        (&cut, "1,250 kHz", "1250 Hz"),
        (&cut, "12345", "12300 Hz"),
        (&cut, "1e9", "20000 Hz"),
        (&gap, "0,1 s", "100 ms"),
        (&gap, "50%", "125 ms"),
        (&level, "−6,5 db", "-6.5 dB"),
    ] {
        assert_eq!(fader.text_at(fader.position_for(typed).unwrap()), shown, "{typed}");
    }
}

#[test]
fn a_field_says_why_it_refuses_anything_else() {
    let cut = fader("70Hz in 1Hz..10kHz");
    for (typed, reason) in [
        ("", "no number; type a value such as 100 Hz"),
        ("loud", "no number"),
        ("nan", "no number"),
        ("1,2,3", "no number"),
        ("3 parsec", "`parsec` is no unit"),
        ("3 s", "a time, not a frequency"),
        ("1,500", "could be 1.500 or 1500"),
    ] {
        let message = cut.position_for(typed).unwrap_err().message;
        assert!(message.contains(reason), "{typed}: {message}");
    }
    assert_eq!(
        fader("\"a\" in [\"a\", \"b\"]").position_for("c").unwrap_err().message,
        "it can be a, b"
    );
}
