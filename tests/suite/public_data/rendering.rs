use velour_acoustics::spectrum::convolve;

use super::data;
use crate::support::*;

#[test]
#[ignore = "needs VELOUR_DATA"]
fn castanets_through_an_fdn_are_their_convolution_with_its_response() {
    let (sandbox, dry) = (Sandbox::new(), data("dry/castanets_dry.wav"));
    let (patch, input) = (repository("patches/room.vel"), read_audio(&dry));
    finish(sandbox.velour("render -o wet.wav -i").args([&dry, &patch]), 0);
    finish(
        sandbox
            .velour(&format!("ir -o ir.wav --length 4s --rate {}", input.format.rate_hz))
            .arg(&patch),
        0,
    );
    for (wet, response) in
        sandbox.audio("wet.wav").channels().iter().zip(sandbox.audio("ir.wav").channels())
    {
        assert!(wet.len() > input.frames());
        assert_close(
            wet,
            &convolve(&average(&input.channels()), &response)[..wet.len()],
            -100.0,
            "room",
        );
    }
}

#[test]
#[ignore = "needs VELOUR_DATA"]
fn castanets_through_a_four_channel_hall_sound_alike_at_either_rate() {
    let (sandbox, hall) = (Sandbox::new(), data("rirs/jack_lyons_hall_bformat.wav"));
    sandbox.write(
        "p.vel",
        format!("input dry\noutput wet: 4\nwet = dry -> convolve(load(\"{}\"))", hall.display()),
    );
    sandbox.write("wire.vel", mono("wet = dry"));
    for arguments in
        ["p.vel -o own.wav", "p.vel -o high.wav --rate 96kHz", "wire.vel -o dry.wav --rate 96kHz"]
    {
        finish(
            sandbox.velour(&format!("render {arguments} -i")).arg(data("dry/castanets_dry.wav")),
            0,
        );
    }
    let (own, high, dry) =
        (sandbox.audio("own.wav"), sandbox.audio("high.wav"), sandbox.audio("dry.wav"));
    for (channel, response) in read_audio(&hall).channels().iter().enumerate() {
        let (wet, expected) = (&high.channels()[channel], convolve(&dry.channels()[0], response));
        assert_close(wet, &expected[..wet.len()], -110.0, "hall");
        let energy = |clip: &[f64], rate_hz: u32| {
            rms(clip) * (clip.len() as f64 / f64::from(rate_hz)).sqrt()
        };
        let level = db(energy(&own.channels()[channel], own.format.rate_hz) / energy(wet, 96_000));
        assert_near(level, 0.0, 0.05, "level at the recording's rate");
    }
}

fn average(channels: &[Vec<f64>]) -> Vec<f64> {
    let frame =
        |n: usize| channels.iter().map(|channel| channel[n]).sum::<f64>() / channels.len() as f64;
    (0..channels[0].len()).map(frame).collect()
}
