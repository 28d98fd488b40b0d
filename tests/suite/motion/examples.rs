//! Every param of every shipped example.

use velour::Compiler;
use velour_acoustics::random::Random;

use super::knobs::Rig;
use crate::support::*;

#[test]
fn all_have_help_and_stay_in_hand_when_moved_at_random() {
    for path in files_in("patches", "vel") {
        let mut rig = Rig::of(Compiler::new().load_file(&path).unwrap());
        let (params, mut random, mut loudest) =
            (rig.controller.params(), Random::new(7, 0), 0.0f64);
        assert!(params.iter().all(|param| param.help.is_some()), "{path:?}");
        let movable: Vec<_> = params.iter().filter(|param| param.position.is_some()).collect();
        let input = noise(5, 1500).iter().map(|sample| 0.1 * sample).collect::<Vec<_>>();
        let mut taken = 0;
        for step in 0..8 * movable.len() {
            // Small turns glide, and the largest jumps crossfade.
            let name = &movable[step % movable.len()].name;
            let at = rig
                .controller
                .params()
                .iter()
                .find(|param| param.name == *name)
                .unwrap()
                .position
                .unwrap();
            let position = if random.uniform() < 0.5 {
                random.uniform()
            } else {
                at + 0.1 * (random.uniform() - 0.5)
            };
            // Some corners of two ranges are refused together, which changes nothing.
            taken += usize::from(rig.controller.set_position(name, position).is_ok());
            loudest = loudest.max(peak(&rig.play(&input[..(random.uniform() * 1500.0) as usize])));
        }
        loudest = loudest.max(peak(&rig.play(&[0.0; 96_000])));
        assert!(taken >= 6 * movable.len(), "only {taken} moves in {path:?}");
        assert!(loudest < 100.0, "{loudest} in {path:?}");
    }
}

#[test]
fn the_tape_echo_follows_the_tempo_on_request() {
    let sandbox = Sandbox::new();
    sandbox.ok("new tape-echo");
    let response = |flags: &str| {
        sandbox.ok(&format!("ir tape-echo.vel --length 1s -o ir.wav {flags}"));
        sandbox.audio("ir.wav").channels().concat()
    };
    assert!(response("--tempo 100") == response(""));
    for (note, time) in [("1/4", "600ms"), ("1/8.", "450ms"), ("1/8T", "200ms"), ("1/16", "150ms")]
    {
        assert_close(
            &response(&format!("--tempo 100 --set note={note}")),
            &response(&format!("--set time={time}")),
            -100.0,
            note,
        );
    }
}
