//! Tables of automation, with the units and the times that their authors write.

use crate::support::*;

/// A patch whose output is the param `p`, in `unit`s.
fn showing(param: &str, unit: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", mono(&format!("param p = {param}\nwet = dry * ({unit})")));
    sandbox.write_audio("in.wav", 8000, &[vec![1.0; 20_000]]);
    sandbox
}

const RENDER: &str = "render p.vel -i in.wav -o out.wav --tail 0s --automate";

/// The output must be 0.1 at the start, 0.5 after 1 s, and 0.9 from 2 s on.
#[track_caller]
fn assert_is_the_ramp(sandbox: &Sandbox, name: &str, table: &str) -> Outcome {
    sandbox.write("t.csv", table);
    let outcome = sandbox.ok(&format!("{RENDER} {name}=t.csv"));
    let output = sandbox.audio("out.wav").channels().remove(0);
    for (frame, value) in [(0, 0.1), (8000, 0.5), (19_000, 0.9)] {
        assert_near(output[frame], value, 1e-3, table);
    }
    outcome
}

#[test]
fn times_are_read_in_their_unit_or_as_a_clock() {
    let sandbox = showing("0.5 in 0..1", "p");
    for table in [
        "time (ms),mix\n0,0.1\n2000,0.9",
        "Time [msec];Mix\n0;0,1\n2.000;0,9",
        "time_ms,mix\n0,0.1\n\"2,000\",0.9",
        "timeMs,mix\n0,0.1\n2000,0.9",
        "time in ms mix\n0 0.1\n2000 0.9",
        "Time (ms) Wet mix\n0 0.1\n2000 0.9",
        "# t/ms, mix\n0 0.1\n2000 0.9",
        "time,mix\nms,%\n0,10\n2000,90",
        "\"time..ms.\" \"mix\"\n\"1\" 0 0.1\n\"2\" 2000 0.9",
        "time (samples),mix (%)\n0,10\n16000,90",
        "# the mix, changes every 500 ms\n0,0.1\n2,0.9",
        "# step 10 ms, mix\n0,0.1\n2,0.9",
        "# Exported at 48 kHz, 120 bpm\n0,0.1\n2,0.9",
        "0ms,10%\n2 s,90%",
        "00:00:00.000,0.1\n00:00:02.000,0.9",
        "Time (m:ss);Mix\n0:00;0,1\n0:02,0;0,9",
        "0 days 00:00:00,0.1\n0 days 00:00:02,0.9",
        "Timecode,Frame,Mix\n00:00:00.000,0,0.1\n00:00:02.000,50,0.9",
        "index,time,size,p\n0,0,7,0.1\n1,2,8,0.9",
        "p,time (ms)\n0.1,0\n0.9,2000",
        "time (ms),mix,remark\n0,0.1,\n2000,0.9,",
        "0,1\n0.0,0.1\n2.0,0.9",
        "time,gain (dB)\n0,-20\n1,-6.0206\n2,-0.91515",
    ] {
        assert_is_the_ramp(&sandbox, "p", table).never_says("warning");
    }
}

#[test]
fn values_are_read_in_their_unit() {
    for (param, unit, table) in [
        ("1Hz", "p / 1kHz", "Time [s],Shift [kHz]\n0,0.1\n2,0.9"),
        ("1s", "p / 1s", "t,delay (ms)\n0,100\n2,900"),
        ("1s", "p / 1s", "t,T60 (125 Hz)\n0,0.1\n2,0.9"),
        ("1s", "p / 1s", "t,decay_min\n0,0.1\n2,0.9"),
        ("1smp", "p / 8000smp", "t,delay (ms)\n0,100\n2,900"),
        ("50 in 0..100", "p / 100", "t,mix (%)\n0,10\n2,90"),
        ("[1smp, 1ms]", "p[0] / 100smp + p[1] / 1s", "0,5,0.05\n2,45,0.45"),
    ] {
        assert_is_the_ramp(&showing(param, unit), "p", table).never_says("warning");
    }
    assert_is_the_ramp(
        &showing("0", "beat / 1s"),
        "beat",
        "t,Tempo (BPM)\n0,600\n1,120\n2,66.6667",
    );
}

#[test]
fn a_time_or_a_unit_that_cannot_be_used_is_named() {
    let sandbox = showing("1s", "p / 1s");
    for (table, message) in [
        ("t,p (Hz)\n0,1\n2,3", "column 2 is in `Hz`, but `p` is a time"),
        ("time (beats),p\n0,1\n2,3", "counted by `beats`"),
        ("00:00:00:00,0,1\n00:00:01:12,1,2", "line 1, column 1: `00:00:00:00` is a date"),
        ("2024-05-01T12:00,0,1\n2024-05-01T12:01,1,2", "line 1, column 1"),
        ("0,1s\n2,3Hz", "line 2, column 2"),
    ] {
        sandbox.write("t.csv", table);
        sandbox.fails(1, &format!("{RENDER} p=t.csv")).says(message);
    }
    for (table, message) in [
        ("time (10 ms),p\n0,0.1\n2,0.9", "`10 ms`"),
        ("time (h:mm),p\n0:00,0.1\n0:02,0.9", "says h:mm"),
        ("f,time\n0,0.1\n2,0.9", "column 2 is called `time`"),
    ] {
        assert_is_the_ramp(&sandbox, "p", table).says("warning").says(message);
    }
    assert_is_the_ramp(&sandbox, "p", "t (jiffies),p\n0,0.1\n2,0.9")
        .says("warning")
        .says("`jiffies`");
}

#[test]
fn inf_is_read_as_in_an_envelope() {
    let sandbox = showing("2s in 0.1s..inf", "1s / p");
    sandbox.ok(&format!("{RENDER} p={{0s:2s,1s:inf}}"));
    let expected = sandbox.audio("out.wav").samples;
    assert_eq!([expected[0], expected[12_000]], [0.5, 0.0]);
    for word in ["inf", "Inf", "Infinity", "∞"] {
        sandbox.write("t.csv", format!("0,2\n1,{word}"));
        sandbox.ok(&format!("{RENDER} p=t.csv")).never_says("warning");
        assert!(sandbox.audio("out.wav").samples == expected, "{word}");
    }
}

#[test]
fn a_million_rows_as_numpy_saves_them_are_read() {
    let row = |row: u32| {
        let seconds = f64::from(row) * 2e-6;
        format!("{seconds:.18e} {:.18e}\n", 0.1 + 0.4 * seconds)
    };
    let sandbox = showing("0.5", "p");
    sandbox.write("t.csv", (0..=1_000_000).map(row).collect::<String>());
    sandbox.ok(&format!("{RENDER} p=t.csv"));
    assert_near(sandbox.audio("out.wav").samples[12_000].into(), 0.7, 1e-4, "after 1.5 s");
}
