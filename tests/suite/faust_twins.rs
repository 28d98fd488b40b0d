//! The workloads against the same equations, compiled by Faust in double precision.

use std::fs;

use crate::support::*;

const FRAMES: usize = 96_000;

const DRIVER: &str = r#"
#include <cstdio>
#define FAUSTFLOAT double
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>
#include "twin.h"
static mydsp twin;
int main() {
    twin.init(48000);
    double in, out[2];
    double *inputs[] = {&in}, *outputs[] = {out, out + 1};
    for (int n = -SILENCE; n < FRAMES; n++) {
        in = n == 0;
        twin.compute(1, inputs, outputs);
        for (int channel = 0; n >= 0 && channel < twin.getNumOutputs(); channel++) printf("%.17g\n", out[channel]);
    }
}
"#;

#[test]
#[ignore = "needs faust and g++, which scripts/test installs"]
fn impulse_responses_equal_their_twins() {
    let sandbox = Sandbox::new();
    sandbox.write("driver.cpp", DRIVER);
    for path in files_in("benches/workloads", "vel") {
        finish(
            sandbox
                .command("faust")
                .args(["-double", "-o", "twin.h"])
                .arg(path.with_extension("dsp")),
            0,
        );
        // Smoothed sliders rise from zero, and have to arrive before the impulse.
        let has_sliders =
            fs::read_to_string(path.with_extension("dsp")).unwrap().contains("slider");
        finish(
            sandbox.command("g++").args([
                &format!("-DSILENCE={}", if has_sliders { FRAMES } else { 0 }),
                &format!("-DFRAMES={FRAMES}"),
                "driver.cpp",
                "-o",
                "twin",
            ]),
            0,
        );
        let printed =
            finish(&mut sandbox.command(sandbox.path("twin").to_str().unwrap()), 0).stdout;
        let expected: Vec<f64> = printed.lines().map(|line| line.parse().unwrap()).collect();

        finish(sandbox.velour(&format!("ir -o ir.wav --length {FRAMES}smp")).arg(&path), 0);
        let actual: Vec<f64> = sandbox.audio("ir.wav").samples.into_iter().map(f64::from).collect();
        assert_close(&actual, &expected, -80.0, &path.display().to_string());
    }
}
