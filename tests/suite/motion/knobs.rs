//! Turns of a knob, with the test as the audio thread.

use velour::{AudioProcessor, Compiler, Controller, Event};

use super::*;

pub struct Rig {
    pub controller: Controller,
    processor: AudioProcessor,
}

impl Rig {
    pub fn of(mut controller: Controller) -> Self {
        Self { processor: controller.activate_with_channels(1, 1).unwrap(), controller }
    }

    pub fn new(statements: &str) -> Self {
        Self::of(Compiler::new().load_str(&mono(statements)).unwrap())
    }

    /// In blocks of 5 ms, none of which may call the allocator or blow up.
    pub fn play(&mut self, input: &[f64]) -> Vec<f64> {
        let mut output = vec![f32::NAN; input.len()];
        for (dry, wet) in on_every_channel(input, 1).chunks(240).zip(output.chunks_mut(240)) {
            let events = self.controller.update();
            assert!(
                !events.iter().any(|event| matches!(event, Event::BlewUp(_) | Event::Refused(_))),
                "{events:?}"
            );
            assert_eq!(
                allocator::calls_in(|| self.processor.process_interleaved(dry, wet).unwrap()),
                0
            );
        }
        split(&output, 1).remove(0)
    }
}

#[test]
fn a_turn_is_heard_within_25_ms_and_a_flood_leaves_no_backlog() {
    let mut rig = Rig::new("param level = 0\nwet = dry * level");
    rig.controller.set_number("level", 1.0).unwrap();
    let rise = rig.play(&[1.0; 4800]);
    println!(
        "half way after {} samples, and at {} after 25 ms",
        rise.partition_point(|&gain| gain < 0.5),
        rise[1200]
    );
    assert!(rise.is_sorted() && rise[1200] > 0.99 && rise[4799] == 1.0);
    for step in 0..5000 {
        rig.controller.set_number("level", f64::from(step % 97) / 100.0).unwrap();
        rig.play(&[1.0]);
    }
    rig.controller.set_number("level", 0.25).unwrap();
    assert_near(rig.play(&[1.0; 1200])[1199], 0.25, 0.005, "the last value");
}

#[test]
fn random_turns_do_not_click() {
    for (expression, low, high) in [
        ("dry * p", -1.0, 1.0),
        ("dry -> lowpass(p * 1Hz, q: 2)", 100.0, 3000.0),
        ("dry -> delay(p * 1ms)", 0.0, 150.0),
        ("dry -> delay(p * 1ms)", 20.0, 2000.0),
    ] {
        let mut rig = Rig::new(&format!("param p = {low} in {low}..{high}\nwet = {expression}"));
        let (input, positions) = (low_tone(RATE, 5.0), noise(9, 100));
        let mut output = rig.play(&input[..frames(2.5)]);
        for (chunk, position) in input[frames(2.5)..frames(4.0)].chunks(811).zip(positions) {
            rig.controller.set_position("p", 0.5 + 0.5 * position).unwrap();
            output.extend(rig.play(chunk));
        }
        output.extend(rig.play(&input[frames(4.0)..]));
        let level = treble_dbfs(&output, RATE);
        println!("{level:.1} dBFS: {expression} up to {high}");
        assert!(level < -70.0, "{level:.1} dBFS: {expression} up to {high}");
    }
}

#[test]
fn an_edit_in_the_middle_of_a_glide_keeps_the_glide_and_the_state() {
    const PATCH: &str = "param time = 50ms; param tone = 300Hz\nwet = dry -> delay(time) -> lowpass(tone, q: 4) * (time / 100ms)";
    let play = |edit: &str| {
        let (mut rig, input) = (Rig::new(PATCH), low_tone(RATE, 1.5));
        let mut output = rig.play(&input[..frames(0.5)]);
        rig.controller.set("time", "90ms").unwrap();
        rig.controller.set("tone", "250Hz").unwrap();
        output.extend(rig.play(&input[frames(0.5)..frames(0.51)]));
        rig.controller.load_str(&mono(edit)).unwrap();
        output.extend(rig.play(&input[frames(0.51)..]));
        assert!(rig.controller.is_settled());
        output
    };
    let unedited = play(PATCH);
    assert_close(
        &play(&format!("{PATCH} + 0 * dry -> comb(3ms, 0.5)")),
        &unedited,
        -120.0,
        "a silent branch",
    );
    let retuned = play(&PATCH.replace("q: 4", "q: 4.1").replace("(time)", "(time + 1smp)"));
    assert!(treble_dbfs(&retuned, RATE) < -70.0);
    assert_close(&retuned[frames(1.0)..], &unedited[frames(1.0)..], -20.0, "a small edit");
}

#[test]
fn a_loop_that_a_knob_blows_up_comes_back_with_the_next_turn() {
    let mut rig = Rig::new("param g = 0.5\nwet = dry + dry -> comb(10smp, g)");
    rig.controller.set("g", "3").unwrap();
    let (mut said, mut wet) = (String::new(), [0.0; 480]);
    for _ in 0..40 {
        said.extend(rig.controller.update().iter().map(ToString::to_string));
        _ = rig.processor.process_interleaved(&[1.0; 480], &mut wet);
    }
    assert!(said.contains("blew up") && wet[479] == 1.0, "{said}");
    rig.controller.set("g", "0.5").unwrap();
    assert_near(rig.play(&[1.0; 24_000])[23_999], 3.0, 1e-5, "the loop is back");
}

#[test]
fn choices_and_the_tempo_are_set_as_other_params_are() {
    let mut rig = Rig::new("param note = \"1/8\" in [\"1/4\", \"1/8\"] # \"A\" length.
        param share = 1/2 in [1/3, 1/2, 1]\nwet = dry -> delay(share * beat / (if note == \"1/4\" { 1 } else { 2 }))");
    let note = &rig.controller.params()[0];
    assert_eq!(
        (note.help.as_deref(), note.number, note.position),
        (Some("\"A\" length."), Some(1.0), Some(1.0))
    );
    assert_eq!(rig.controller.params()[1].choices, ["1/3", "1/2", "1"]);
    rig.controller.set_position("note", 0.49).unwrap();
    rig.controller.set_number("share", 0.3).unwrap();
    rig.play(&[0.0; 4800]);
    rig.controller.set_tempo(100.0).unwrap();
    assert!(rig.controller.set_tempo(0.0).is_err() && rig.controller.set("note", "1/5").is_err());
    rig.play(&[0.0; 24_000]);
    assert_eq!(rig.play(&impulse(12_000))[9600], 1.0);
}

#[test]
fn a_gesture_compiles_the_patch_only_at_its_start_and_its_end() {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::Relaxed;

    use velour::node::{Body, Definition, INPUT};

    static BUILDS: AtomicUsize = AtomicUsize::new(0);
    static COUNTED: Definition = Definition {
        name: "counted",
        help: "",
        example: "",
        parameters: &[INPUT],
        body: Body::Node(|node| {
            BUILDS.fetch_add(1, Relaxed);
            node.input()
        }),
    };
    let text = "param p = 0.5 in 0.4..0.6\nwet = dry -> counted() -> comb(p * 9ms, p) -> lowpass(p * 1kHz)";
    let mut rig = Rig::of(Compiler::new().register(&COUNTED).load_str(&mono(text)).unwrap());
    for position in noise(1, 200) {
        rig.controller.set_position("p", position.abs()).unwrap();
        rig.play(&[0.0; 480]);
    }
    assert_eq!(BUILDS.load(Relaxed), 2);
    rig.controller.set_number("p", 0.45).unwrap();
    rig.play(&[0.0; 48_000]);
    assert_eq!(BUILDS.load(Relaxed), 3);
    let resting = compile(&mono(&text.replace("0.5 in", "0.45 in").replace("-> counted()", "")));
    assert!(rig.play(&impulse(4800)) == run(&resting, &impulse(4800))[0]);
}

#[test]
fn a_value_that_a_replay_cannot_take_is_refused_and_changes_nothing() {
    let mut rig =
        Rig::new("param p = 1; param q = 1\nwet = dry * (q / p) + 0 * dry -> comb(p * 2smp, 0.5)");
    for (name, value, fits) in
        [("p", 2.0, true), ("p", 4.0, true), ("p", 0.0, false), ("p", 0.1, false), ("q", 2.0, true)]
    {
        assert_eq!(rig.controller.set_number(name, value).is_ok(), fits, "{name} = {value}");
        rig.play(&[1.0; 480]);
    }
    assert_eq!(rig.controller.params()[0].number, Some(4.0));
    assert_eq!(rig.play(&[1.0; 48_000])[47_999], 0.5);
}

/// The function waits for the test, so no clock decides it.
#[test]
fn a_slow_design_holds_up_no_other_knob() {
    use std::sync::Mutex;

    use velour::node::{Body, Definition, Kind, Parameter};
    use velour_core::contract::InstructionSet;
    use velour_runtime::control_loop::{ControlLoop, Direct, Pacing, Report};
    use velour_runtime::instance::{LivePatch, ParamChange, ParamInput, PatchSource};
    use velour_runtime::io_layout::{HostKind, IoLayout};

    static GATE: Mutex<()> = Mutex::new(());
    static SLOW: Definition = Definition {
        name: "slow",
        help: "",
        example: "",
        parameters: &[Parameter::new("x", Kind::NUMBER, "")],
        body: Body::Function(|arguments, environment| {
            environment.spend(1e8)?;
            std::thread::sleep(std::time::Duration::from_millis(1));
            drop(GATE.lock());
            arguments.one("x")
        }),
    };
    let text = mono("param size = 1; param level = 1\nwet = dry * slow(size) * level");
    let mut compiler = compiler();
    compiler.registry.register(&SLOW);
    let live = LivePatch::new(compiler, PatchSource::text(&text), RATE as u32).unwrap();
    let (mut control, closed) = (ControlLoop::new(live, InstructionSet::best()), GATE.lock());
    let mut processor = control.instance.connect(IoLayout::new(HostKind::Program, 1, 1)).unwrap();
    let mut hear = |changes: &[(&str, f64)], level: f32| {
        for &(name, number) in changes {
            control.queue.push(ParamChange::Set(name.into(), ParamInput::Numbers(vec![number])));
        }
        let is_heard = |_| {
            for report in control.tick(Pacing::RealTime, &mut Direct).reports {
                assert!(!matches!(report, Report::Applied(_, Err(_)) | Report::Refused(_)));
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
            let mut output = [0.0; 4800];
            processor.process_interleaved(&[1.0; 4800], &mut output).unwrap();
            output[4799] == level
        };
        assert!((0..20_000).any(is_heard), "{level}");
    };
    hear(&[("size", 2.0), ("level", 0.5)], 0.5);
    hear(&[("size", 3.0), ("size", 4.0), ("level", 0.25)], 0.25);
    drop(closed);
    hear(&[], 1.0);
}
