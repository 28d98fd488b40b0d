//! Audio files, against sox as an independent reader and writer.

use crate::support::*;

fn with_wire() -> (Sandbox, Vec<f64>) {
    let (sandbox, sound) = (Sandbox::new(), noise(1, 5001));
    sandbox.write("wire.vel", mono("wet = dry"));
    sandbox.write_audio("in.wav", 44_100, std::slice::from_ref(&sound));
    (sandbox, sound)
}

#[test]
#[ignore = "needs sox, which scripts/test installs"]
fn what_sox_writes_is_read_and_what_is_written_sox_reads() {
    let (sandbox, sound) = with_wire();
    let sox = |arguments: &str| finish(sandbox.command("sox").args(arguments.split(' ')), 0).stderr;
    for (form, limit_db) in [
        ("-b 24 a.wav", -125.0),
        ("-b 16 a.aiff", -80.0),
        ("-b 24 a.flac", -125.0),
        ("-b 32 -e signed a.w64", -140.0),
    ] {
        sox(&format!("in.wav {form}"));
        sandbox.ok(&format!("render wire.vel -o out.wav -i {}", form.rsplit(' ').next().unwrap()));
        assert_close(&sandbox.audio("out.wav").channels()[0], &sound, limit_db, form);
    }
    for (name, flags, limit_db) in [
        ("b.wav", "", -140.0),
        ("b.wav", "--format s24", -125.0),
        ("b.wav", "--format s16", -80.0),
        ("b.flac", "", -125.0),
    ] {
        sandbox.ok(&format!("render wire.vel -i in.wav -o {name} {flags}"));
        assert_eq!(sox(&format!("{name} -e float -b 32 back.wav")), "");
        assert_close(&sandbox.audio("back.wav").channels()[0], &sound, limit_db, name);
    }
}

#[test]
fn integer_formats_warn_when_they_clip() {
    let (sandbox, _) = with_wire();
    sandbox.write("loud.vel", mono("wet = 4 * dry"));
    sandbox.ok("render loud.vel -i in.wav -o out.flac").says("clipped");
    assert!(!sandbox.ok("render loud.vel -i in.wav -o out.wav").stderr.contains("clipped"));
}

#[test]
fn damaged_inputs_are_reported() {
    let (sandbox, sound) = with_wire();
    let whole = std::fs::read(sandbox.path("in.wav")).unwrap();
    sandbox.write("cut.wav", &whole[..whole.len() - 4002]);
    sandbox.ok("render wire.vel -i cut.wav -o out.wav").says("truncated");
    assert_eq!(sandbox.audio("out.wav").channels()[0], sound[..4000]);

    sandbox.write_audio("nan.wav", 44_100, &[[vec![0.0; 22_050], vec![f64::NAN]].concat()]);
    sandbox.fails(1, "render wire.vel -i nan.wav -o out.wav").says("0.500 s");
    sandbox.fails(1, "render wire.vel -i wire.vel -o out.wav").says("it is not WAV");
}
