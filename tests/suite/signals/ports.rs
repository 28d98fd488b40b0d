//! `-i port=file`.

use super::*;

#[test]
fn each_port_gets_its_own_recording() {
    let sandbox = Sandbox::new();
    sandbox.write("p.vel", "input dry: 2\ninput key\noutput wet: 3\nwet = [dry, key]");
    let (sides, drums) =
        ([1, 2].map(|seed| narrowed(noise(seed, 20_000))), narrowed(noise(3, 50_000)));
    sandbox.write_audio("voice.wav", 48_000, &sides);
    sandbox.write_audio("drums.wav", 48_000, std::slice::from_ref(&drums));
    sandbox.write_audio("key=odd.wav", 24_000, &[tone(0.01, 0.5, 1000)]);
    let render = |inputs: &str| {
        (
            sandbox.ok(&format!("render p.vel -o out.wav --tail 0 {inputs}")),
            sandbox.audio("out.wav"),
        )
    };
    let padded = |side: &Vec<f64>| [side.clone(), vec![0.0; 30_000]].concat();
    for inputs in [
        "-i dry=voice.wav -i key=drums.wav",
        "-i key=drums.wav -i voice.wav",
        "-i voice.wav -i drums.wav",
    ] {
        assert!(
            render(inputs).1.channels() == [padded(&sides[0]), padded(&sides[1]), drums.clone()],
            "{inputs}"
        );
    }
    let (said, output) = render("-i dry=drums.wav");
    assert!(output.channels() == [drums.clone(), drums, vec![0.0; 50_000]]);
    said.says("`key` has no recording");
    assert_eq!(render("-i key=odd.wav").1.format.rate_hz, 24_000);
    let (said, output) = render("-i voice.wav -i key=key=odd.wav");
    assert_close(
        &output.channels()[2][500..1500],
        &tone(0.005, 0.5, 1500)[500..],
        -80.0,
        "the resampled key",
    );
    said.says("from 24000 to 48000 Hz");

    sandbox.write_audio("three.wav", 48_000, &vec![vec![0.5]; 3]);
    for (inputs, message) in [
        ("-i kye=drums.wav", "no input `kye`"),
        ("-i key=drums.wav -i key=voice.wav", "two recordings"),
        ("-i voice.wav -i drums.wav -i drums.wav", "no input left"),
        ("-i dry=three.wav", "the input `dry` has 2"),
        ("-i key=missing.wav", "cannot read missing.wav"),
    ] {
        sandbox.fails(1, &format!("render p.vel -o bad.wav {inputs}")).says(message);
    }
    assert!(
        !sandbox
            .velour("render p.vel -o drums.wav -i voice.wav -i key=drums.wav")
            .output()
            .unwrap()
            .status
            .success()
    );
}
