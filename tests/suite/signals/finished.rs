//! The knobs and the loudness of the finished reverbs. `--nocapture` prints the manual's figures.

use std::f64::consts::FRAC_PI_2;

use velour_acoustics::measure::Impulse;
use velour_acoustics::measure::Resolution;
use velour_acoustics::spectrum;

use super::studio::REVERBS;
use super::*;

const SECOND: usize = RATE as usize;

/// A copy of an example, all wet, with its gate, ducker or shifter out of the way.
struct Reverb {
    name: &'static str,
    sandbox: Sandbox,
}

impl Reverb {
    fn new(name: &'static str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("new {name}"));
        Self { name, sandbox }
    }

    /// `flags` has a `name=value` for each setting, among any others.
    fn command(&self, command: &str, flags: &str) -> Outcome {
        let open = match self.name {
            "gated" => "threshold=-80dB hold=2s",
            "ducked" => "ratio=1",
            "shimmer" => "shimmer=0",
            _ => "",
        };
        let is_given = |word: &str| flags.contains(word.split_inclusive('=').next().unwrap());
        let defaults = open.split_whitespace().chain(["mix=1"]).filter(|word| !is_given(word));
        let words = defaults.chain(flags.split_whitespace()).map(|word| match word {
            _ if word.contains('{') => format!("--automate {word}"),
            _ if word.contains('=') => format!("--set {word}"),
            _ => word.into(),
        });
        let flags = words.collect::<Vec<_>>().join(" ");
        self.sandbox.ok(&format!("{command} {}.vel {flags}", self.name))
    }

    fn render(&self, input: &[Vec<f64>], flags: &str) -> Vec<Vec<f64>> {
        self.sandbox.write_audio("in.wav", 48_000, input);
        self.command("render -i in.wav -o out.wav --tail 0", flags);
        self.sandbox.audio("out.wav").channels()
    }

    /// Of the left channel.
    fn response(&self, flags: &str) -> Vec<f64> {
        self.command("ir -o out.wav", flags);
        self.sandbox.audio("out.wav").channels().remove(0)
    }

    /// Of the left channel, in seconds, in the octaves of 125 Hz, 1 kHz and 4 kHz.
    fn t30s(&self, flags: &str) -> [f64; 3] {
        let response = self.response(&format!("{flags} --rate 24000"));
        let (impulse, bands) = (Impulse::new(&response, 24e3), Resolution::Octave.bands(24e3));
        [1, 4, 6].map(|band| impulse.figures(Some(bands[band])).t30_s.value().unwrap_or(f64::NAN))
    }

    /// The ends of `decay` in seconds, and of `size`.
    fn ranges(&self) -> ([f64; 2], [f64; 2]) {
        match self.name {
            "plate" => ([0.4, 30.0], [0.5, 2.0]),
            "spring" => ([0.3, 10.0], [0.5, 2.0]),
            "modal-plate" => ([0.3, 20.0], [0.7, 1.5]),
            _ => ([0.3, 30.0], [0.5, 2.0]),
        }
    }
}

/// From 20 Hz up, with an RMS of 0.05.
fn pink(seed: i64, frames: usize) -> Vec<f64> {
    let mut bins = spectrum::forward(&noise(seed, frames), frames);
    for (index, bin) in bins.iter_mut().enumerate() {
        let hertz = index as f64 * RATE / frames as f64;
        *bin *= if hertz < 20.0 { 0.0 } else { hertz.powf(-0.5) };
    }
    let samples = spectrum::inverse(bins);
    let gain = 0.05 / rms(&samples);
    narrowed(samples.iter().map(|sample| sample * gain))
}

/// By ITU-R BS.1770, of the last third. Steady noise needs no gating.
fn lufs(channels: &[Vec<f64>]) -> f64 {
    let power = |channel: &Vec<f64>| {
        let shelved = filtered(
            &[1.53512485958697, -2.69169618940638, 1.19839281085285],
            &[1.0, -1.69065929318241, 0.73248077421585],
            &channel[2 * channel.len() / 3..],
        );
        rms(&filtered(&[1.0, -2.0, 1.0], &[1.0, -1.99004745483398, 0.99007225036621], &shelved))
            .powi(2)
    };
    10.0 * channels.iter().map(power).sum::<f64>().log10() - 0.691
}

fn correlation(left: &[f64], right: &[f64]) -> f64 {
    let products = left.iter().zip(right).map(|(left, right)| left * right);
    products.sum::<f64>() / (rms(left) * rms(right) * left.len() as f64)
}

#[test]
fn each_has_the_nine_knobs_and_five_presets_at_any_rate() {
    for reverb in REVERBS.map(Reverb::new) {
        let name = reverb.name;
        for rate_hz in [8000, 192_000] {
            let outcome =
                reverb.command("check --json", &format!("high_cut=20kHz --rate {rate_hz}"));
            let report = outcome.never_says("warning").json();
            let shared = &report["params"].as_array().unwrap()[..9];
            let names: Vec<_> =
                shared.iter().map(|param| param["name"].as_str().unwrap()).collect();
            assert_eq!(
                names.join(" "),
                "decay predelay size damping low_cut high_cut width mix output"
            );
            assert!(shared.iter().all(|param| param["moves"] == "audio thread"), "{name}");
            assert!(report["presets"].as_array().unwrap().len() >= 5, "{name}");
        }
    }
}

#[test]
fn pink_noise_keeps_its_loudness() {
    assert_near(lufs(&[tone(997.0 / RATE, 1.0, SECOND)]), -3.01, 0.02, "the standard's tone");
    let [short, long] = [3, 9].map(|seconds| [1, 2].map(|seed| pink(seed, seconds * SECOND)));
    for reverb in REVERBS.map(Reverb::new) {
        let extra = if reverb.name == "shimmer" { "shimmer=0.6" } else { "" };
        let change = |input: &[Vec<f64>], flags: &str| {
            lufs(&reverb.render(input, &format!("{flags} {extra}"))) - lufs(input)
        };
        let mono = [short[0].clone(), short[0].clone()];
        let mixes = [change(&short, "mix=0.5"), change(&short, ""), change(&mono, "")];
        let ([shortest, longest], sizes) = reverb.ranges();
        let corners = [(&short, shortest), (&long, longest)].map(|(input, decay)| {
            sizes.map(|size| change(input, &format!("decay={decay}s size={size}")))
        });
        println!("{}: {mixes:.1?} LU, and {corners:.1?} at the corners", reverb.name);
        assert!(peak(&mixes) < 2.0 && peak(&corners.concat()) < 3.0, "{}", reverb.name);
    }
}

#[test]
fn the_knobs_around_the_network_follow_their_formulas() {
    let input = [1, 2].map(|seed| pink(seed, SECOND / 2));
    for reverb in REVERBS.map(Reverb::new) {
        let name = reverb.name;
        let wet = reverb.render(&input, "");
        let (angle, gain) = (0.3 * FRAC_PI_2, 10f64.powf(-9.0 / 20.0));
        let left = |frame: usize| {
            let (mid, side) = (wet[0][frame] + wet[1][frame], wet[0][frame] - wet[1][frame]);
            gain * (angle.cos() * input[0][frame] + angle.sin() * (mid + 1.7 * side) / 2.0)
        };
        let expected: Vec<f64> = (0..wet[0].len()).map(left).collect();
        assert_close(
            &reverb.render(&input, "width=1.7 mix=0.3 output=-9dB")[0],
            &expected,
            -100.0,
            name,
        );

        // Filters and delays commute, so the knobs can swap settings with the same nodes outside.
        let settings = [("30Hz", "18kHz", "0ms"), ("1kHz", "1kHz", "250ms")];
        let [one, other] = [0, 1].map(|inner| {
            let (low, high, gap) = settings[1 - inner];
            let outside = format!("dry -> highpass({low}) -> lowpass({high}) -> delay({gap})");
            let (low, high, gap) = settings[inner];
            let input = input.each_ref().map(|channel| through(&outside, channel));
            reverb.render(&input, &format!("low_cut={low} high_cut={high} predelay={gap}")).concat()
        });
        assert_close(&one, &other, -60.0, name);

        let synced = reverb.render(&input, "predelay_note=1/16T --tempo 100");
        assert!(synced == reverb.render(&input, "predelay=100ms") && synced != wet, "{name}");
    }
}

#[test]
fn decay_holds_at_either_end_of_size_and_changes_only_the_envelope() {
    for reverb in REVERBS.map(Reverb::new) {
        let (name, ([shortest, _], sizes)) = (reverb.name, reverb.ranges());
        let ratios = [shortest, 2.0].map(|decay| {
            sizes.map(|size| reverb.t30s(&format!("decay={decay}s size={size}"))[1] / decay)
        });
        println!("{name}: T30 over decay is {ratios:.2?}");
        assert!(ratios.concat().iter().all(|ratio| (ratio - 1.0).abs() < 0.12), "{name}");

        let own = if ["hall", "chamber"].contains(&name) { "early=0 bass=1" } else { "" };
        let [quick, slow] = [0.6, 6.0].map(|decay| {
            let flags = format!("decay={decay}s damping=0 predelay=0ms {own} --length 0.4s");
            decaying(reverb.response(&flags), -decay * RATE)
        });
        assert_near(correlation(&quick, &slow), 1.0, 0.02, name);
    }
}

#[test]
fn damping_shortens_the_treble_and_leaves_the_rest() {
    for reverb in REVERBS.map(Reverb::new) {
        let [bright, half, dark] =
            [0.0, 0.5, 1.0].map(|damping| reverb.t30s(&format!("decay=1.5s damping={damping}")));
        println!("{}: {bright:.2?} s, and {dark:.2?} s when damped", reverb.name);
        assert_near(dark[0] / bright[0], 1.0, 0.02, reverb.name);
        assert_near(dark[1] / bright[1], 1.0, 0.1, reverb.name);
        assert!(half[2] < 0.85 * bright[2] && dark[2] < 0.75 * half[2], "{}", reverb.name);
    }
}

#[test]
fn size_scales_every_delay() {
    // Twice the size at half the sample rate is the same network, sample for sample.
    for name in ["hall", "chamber", "shimmer", "gated", "ducked", "freeze"] {
        let reverb = Reverb::new(name);
        let own = if ["hall", "chamber"].contains(&name) { "bass=1" } else { "" };
        let [small, large] = [
            "size=1 decay=2s low_cut=80Hz high_cut=8kHz --rate 48000",
            "size=2 decay=4s low_cut=40Hz high_cut=4kHz --rate 24000",
        ]
        .map(|flags| {
            reverb.response(&format!("{flags} {own} damping=0 predelay=0ms --length 48000smp"))
        });
        assert_near(correlation(&small[1000..], &large[1000..]), 1.0, 1e-4, name);
    }
    // These two are modulated, so only their first echoes can be compared.
    for reverb in ["plate", "spring"].map(Reverb::new) {
        let [small, large] = [1, 2].map(|size| {
            let response = reverb.response(&format!("size={size} decay=0.4s --length 0.2s"));
            response.iter().position(|sample| sample.abs() > 1e-4).unwrap() as f64
        });
        assert_near(large / small, 2.0, 0.2, reverb.name);
    }
}

#[test]
fn no_turn_of_decay_or_size_makes_a_ringing_tail_louder() {
    let input = [1, 2].map(|seed| [pink(seed, SECOND / 2), vec![0.0; 3 * SECOND / 2]].concat());
    for reverb in REVERBS.map(Reverb::new) {
        let level = |flags: &str| {
            let tails = reverb.render(&input, &format!("damping=0 {flags}"));
            db(rms(&[&tails[0][3 * SECOND / 2..], &tails[1][3 * SECOND / 2..]].concat()))
        };
        let [small, large] = reverb.ranges().1;
        for (from, to) in [(small, large), (large, small)] {
            let turned = level(&format!("decay=10s size={{0.8s:{from},1.4s:{to}}}"));
            let rise = turned - level(&format!("decay=10s size={from}"));
            println!("{}: {rise:.1} dB from a size of {from} to {to}", reverb.name);
            assert!(rise < 1.5, "{}", reverb.name);
        }
        assert!(level("decay={1.45s:10s,1.5s:3s}") < level("decay=10s"), "{}", reverb.name);
    }
}

#[test]
fn the_rooms_have_reflections_diffusion_bass_and_modulation() {
    for reverb in ["hall", "chamber"].map(Reverb::new) {
        let name = reverb.name;
        let [tail, both, early] = [0.0, 0.5, 1.0]
            .map(|early| reverb.response(&format!("early={early} predelay=0ms --length 2s")));
        assert!(peak(&early[SECOND / 5..]) < 1e-6 * peak(&early), "{name}");
        assert_near(db(rms(&early) / rms(&tail)), 0.0, 2.0, name);
        let halves: Vec<f64> = added(&tail, &early).iter().map(|sum| sum * 0.5f64.sqrt()).collect();
        assert_close(&both, &halves, -90.0, name);

        let [sparse, dense] = [0, 1].map(|diffusion| {
            let flags = format!("decay=1s early=0 diffusion={diffusion} --rate 24000");
            let analysis = reverb.command("analyze --json", &flags).json()["channels"][0].take();
            assert_near(analysis["bands"][4]["t30_s"].as_f64().unwrap(), 1.0, 0.07, name);
            analysis["mixing_time_s"].as_f64().unwrap()
        });
        assert!(sparse > 2.0 * dense, "{name}: {sparse} and {dense}");

        for bass in [0.5, 2.0] {
            let [low, middle, _] = reverb.t30s(&format!("decay=2s bass={bass} modulation=1"));
            assert_near(low / (2.0 * bass), 1.0, 0.17, name);
            assert_near(middle, 2.0, 0.1, name);
        }

        let held = [tone(1000.0 / RATE, 0.1, 4 * SECOND)];
        let [still, moving] = [0, 1].map(|modulation| {
            let wet = reverb.render(&held, &format!("decay=1s modulation={modulation}")).remove(0);
            let levels: Vec<f64> =
                wet[2 * SECOND..].chunks(4800).map(|part| db(rms(part))).collect();
            peak(&difference(&levels[1..], &levels[..levels.len() - 1]))
        });
        assert!(still < 0.01 && moving > 0.3, "{name}: {still} and {moving}");
    }
}

#[test]
fn every_example_gives_stereo_back_when_dry_and_has_little_gain_at_dc() {
    let input = [1, 2].map(|seed| pink(seed, 4800));
    for (name, _) in velour_patches::EXAMPLES.iter().filter(|own| !own.0.starts_with("scale-")) {
        let reverb = Reverb::new(name);
        assert!(reverb.render(&input, "mix=0")[..2] == input, "{name}");
        let at_dc: f64 = reverb.response("--length 6s --rate 24000").iter().sum();
        assert!(db(at_dc.abs()) < 6.0, "{name}: {at_dc}");
    }
}
