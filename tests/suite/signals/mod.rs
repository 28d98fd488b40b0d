//! Functions of signals, dynamics, pitch and modes, against their formulas.

mod dynamics;
mod fallbacks;
mod finished;
mod functions;
mod modes;
mod modulation;
mod pitch;
mod ports;
mod reshaping;
mod studio;

use crate::support::*;

/// `input` as the engine gets it.
fn narrowed(input: impl IntoIterator<Item = f64>) -> Vec<f64> {
    input.into_iter().map(|sample| f64::from(sample as f32)).collect()
}

fn through(expression: &str, input: &[f64]) -> Vec<f64> {
    run(&compile(&mono(&format!("wet = {expression}"))), input).remove(0)
}

/// Of the part of `samples` at `hertz`, under a window with no sidelobes to speak of.
fn amplitude(samples: &[f64], hertz: f64) -> f64 {
    let window =
        |n: usize| (std::f64::consts::PI * (n as f64 + 0.5) / samples.len() as f64).sin().powi(8);
    let windowed: Vec<f64> =
        samples.iter().enumerate().map(|(n, sample)| sample * window(n)).collect();
    2.0 * transform(&windowed, hertz / RATE).norm() / (0..samples.len()).map(window).sum::<f64>()
}
