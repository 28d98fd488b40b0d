//! Nothing but the patch and its envelopes decides an automated render.

use super::*;

const BUSY: &str = "use std.reverb
param size = 1; param decay = 2s; param tone = 1kHz; param stages = 1; param bright = false; param speed = 1Hz
short = (dry + 0.4 * size * short) -> delay(size * 3smp) -> onepole(0.3 * size)
slow = short -> decimate(3) -> delay(size * 9ms) -> lowpass(tone) -> interpolate(3)
fast = slow -> interpolate(2) -> gain(size) -> peak(tone, 3dB) -> decimate(2)
coloured = fast -> for i in 0..stages { allpass(3ms, 0.5) } -> velvet(size * 5ms, 1kHz) * sine(speed)
    -> if bright { highshelf(2kHz, 3dB) }
wet = coloured -> fdn([7ms, 11ms, 13ms, 17ms] * size, {1kHz: decay, 8kHz: decay / 2})
    -> delay(2ms, mod: wander(speed), depth: 1ms) -> sum(2)";

const ENVELOPES: [&str; 6] = [
    "size={0.01s: 1, 0.2s: 1.7, 0.21s: 0.6, 0.8s: 0.6, 0.9s: 1}",
    "decay={0s: 2s, 0.3s: 0.2s}",
    "tone={0.1s: 1kHz, 0.15003s: 6kHz}",
    "stages={0s: 1, 0.3s: 4}",
    "bright={0s: false, 0.11s: true, 0.12s: false}",
    "speed={0.05s: 1Hz, 0.25s: 30Hz}",
];

#[test]
fn the_bits_are_the_same_at_any_block_size_and_on_every_run() {
    let (text, input) = (stereo(BUSY), noise(3, frames(1.3)));
    let first = automated_in(&text, &ENVELOPES, &input, 128);
    assert!(rms(&first[0][frames(1.2)..]) > 1e-3);
    for block in [128, 1, 7, 333, 100_000] {
        assert!(automated_in(&text, &ENVELOPES, &input, block) == first, "{block}");
    }
}

#[test]
fn a_flat_envelope_gives_the_bits_of_a_setting() {
    let input = noise(3, frames(0.3));
    let moved = automated_in(&stereo(BUSY), &["size={0s: 1.3, 0.2s: 1.3}"], &input, 128);
    assert!(moved == run(&compile(&stereo(&BUSY.replace("size = 1;", "size = 1.3;"))), &input));
}
