//! Audio files as real tools write them, against what libsndfile or ffmpeg decodes.

use super::data;
use crate::support::*;

#[test]
#[ignore = "needs VELOUR_DATA"]
fn every_form_passes_through_a_wire_under_any_name() {
    let (sandbox, table) =
        (Sandbox::new(), std::fs::read_to_string(data("forms/expected.csv")).unwrap());
    assert!(table.lines().count() > 40);
    for line in table.lines().skip(1) {
        let [name, rate, channels, frames, level] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        sandbox
            .write("wire.vel", format!("input dry: {channels}\noutput wet: {channels}\nwet = dry"));
        sandbox.write("in.txt", std::fs::read(data(&format!("forms/{name}"))).unwrap());
        println!("{name}");
        sandbox.ok("render wire.vel -i in.txt -o out.wav");
        let clip = sandbox.audio("out.wav");
        let shape = [clip.format.rate_hz as usize, clip.format.channels, clip.frames()];
        assert_eq!(shape.map(|number| number.to_string()), [rate, channels, frames], "{name}");
        let expected: f64 = level.parse().unwrap();
        assert_near(rms(&clip.channels()[0]), expected, 1e-5 * expected, name);
    }
}
