//! An input that another feeds while nothing is connected to it.

use super::*;

#[test]
fn a_key_hears_the_main_input_unless_it_has_a_file_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write_audio("mono.wav", 48_000, &[vec![0.5; 2]]);
    sandbox.write_audio("stereo.wav", 48_000, &[vec![0.25; 2], vec![0.75; 2]]);
    sandbox.write_audio("short.wav", 48_000, &[vec![0.125]]);
    sandbox.write_audio("four.wav", 48_000, &[0.1, 0.2, 0.25, 0.5].map(|level| vec![level; 2]));
    let cases = [
        ([2, 2], "stereo.wav", [[0.25; 2], [0.75; 2]]),
        ([2, 2], "dry=stereo.wav", [[0.25; 2], [0.75; 2]]),
        ([2, 2], "mono.wav", [[0.5; 2]; 2]),
        ([2, 2], "four.wav", [[0.25; 2], [0.5; 2]]),
        ([2, 2], "stereo.wav -i key=short.wav", [[0.125, 0.0]; 2]),
        ([2, 1], "stereo.wav", [[0.5; 2]; 2]),
        ([1, 2], "stereo.wav", [[0.5; 2]; 2]),
        ([1, 1], "stereo.wav", [[0.5; 2]; 2]),
    ];
    for ([dry, key], inputs, expected) in cases {
        let text = format!(
            "input dry: {dry}\ninput key: {key} = dry\noutput wet: 2\nwet = key + 0 * sum(dry)"
        );
        sandbox.write("a.vel", text);
        sandbox.ok(&format!("render a.vel -i {inputs} -o out.wav --tail 0")).never_says("silent");
        assert_eq!(sandbox.audio("out.wav").channels(), expected, "{dry}, {key} and {inputs}");
    }
}

#[test]
fn a_fallback_is_an_earlier_input_that_fits() {
    let sandbox = Sandbox::new();
    for (port, message) in [
        ("key = dyr", "`dry`"),
        ("key = key", "declared before"),
        ("key = wet", "declared before"),
        ("key: 3 = dry", "has 2 channels"),
    ] {
        sandbox.write(
            "a.vel",
            format!("input dry: 2\ninput {port}\noutput wet\nwet = sum(dry) * sum(key)"),
        );
        sandbox.fails(1, "check a.vel").says("a.vel:2").says(message);
    }
}
