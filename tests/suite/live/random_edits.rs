//! Ten thousand saves, good and broken, between the callbacks of a running instance.

use velour::Event;
use velour_acoustics::random::Random;

use super::{play, start};
use crate::random_graphs::RandomPatch;
use crate::support::*;

const EDITS: usize = 10_000;

/// Another patch, or this one with a digit changed, a line moved or lost, or a character mistyped.
fn edit(text: &str, others: &[String], random: &mut Random) -> String {
    let mut below = |count: usize| (random.bits() % count as u64) as usize;
    let (mut lines, mut bytes): (Vec<&str>, Vec<u8>) = (text.lines().collect(), text.into());
    let digits: Vec<usize> =
        (0..bytes.len()).filter(|&index| bytes[index].is_ascii_digit()).collect();
    match below(12) {
        0 => return others[below(others.len())].clone(),
        1 => return RandomPatch::new(below(1 << 30) as i64, 1 + below(8)).text(),
        kind @ (2 | 3) => {
            let line = lines.remove(below(lines.len()));
            lines.extend((kind == 2).then_some(line));
            return lines.join("\n");
        }
        4 => bytes[below(text.len())] = b"()[]+-*/,.= \n"[below(13)],
        _ => bytes[digits[below(digits.len())]] = b'0' + below(10) as u8,
    }
    String::from_utf8_lossy(&bytes).into()
}

#[test]
fn the_audio_thread_never_allocates_or_misbehaves_and_memory_does_not_grow() {
    let (sandbox, examples) = examples();
    let mut others: Vec<String> = examples.into_iter().map(|(_, text)| text).collect();
    others.extend(
        ["wet = dry / dry", "wet = (dry + 1.9 * wet) -> delay(2smp)", "wet = dry -> comb(1ms, 2)"]
            .map(stereo),
    );
    others.extend(
        ["room", "hall"].map(|name| {
            std::fs::read_to_string(repository(&format!("patches/{name}.vel"))).unwrap()
        }),
    );
    let (mut random, mut text) = (Random::new(3, 0), others[0].clone());
    let (mut controller, mut callback, meters) = start(&mono("wet = dry"), &noise(1, 4800));
    // Some nodes fill a table when they are first used, which chance could leave until late.
    for other in others.iter().rev() {
        sandbox.write("p.vel", other);
        controller.load_file(sandbox.path("p.vel")).unwrap();
        for _ in 0..10 {
            controller.update().into_iter().for_each(drop);
            play(&mut callback, 700);
        }
    }
    let (mut broken, mut swaps, mut blow_ups, mut held) = (0, 0, 0, Vec::with_capacity(10));

    for index in 1..=EDITS {
        // Memory is compared with one patch running, and nothing on its way.
        let is_checkpoint = index % (EDITS / 10) == 0;
        if is_checkpoint {
            // The compiler keeps the syntax trees of the modules that were used last.
            sandbox.write("p.vel", &others[others.len() - 1]);
            controller.reload().unwrap();
        }
        let saved =
            if is_checkpoint { others[0].clone() } else { edit(&text, &others, &mut random) };
        sandbox.write("p.vel", &saved);
        match controller.reload() {
            Ok(()) => text = saved,
            Err(_) => broken += 1,
        }
        match index % 194 {
            0 => meters.ask_for_impulse(),
            97 => controller.clear_tails(),
            _ => {}
        }
        for _ in 0..if is_checkpoint { 40 } else { 3 } {
            for event in controller.update() {
                swaps += usize::from(matches!(event, Event::Swapped(_)));
                blow_ups += usize::from(matches!(event, Event::BlewUp(_)));
            }
            play(&mut callback, 1 + (random.bits() % 700) as usize);
        }
        held.extend(is_checkpoint.then(allocator::bytes_held));
    }
    println!("{broken} broken, {swaps} swaps, {blow_ups} blow-ups, bytes held {held:?}");
    assert!(broken > 1000 && swaps > 4000 && blow_ups > 20);
    assert!(held[9] - held[1] < 16_384, "under two bytes an edit");
}
