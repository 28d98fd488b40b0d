//! The phase and the group delay of an impulse response.

use std::f64::consts::TAU;

use velour_acoustics::spectrum::{self, Complex, Powers};

use super::chart::{Panel, frequency, line, overlaid, spanning};
use super::sheet::Trace;
use super::spectra::{SMOOTHING_OCTAVES, SPECTRUM_POINTS, along};

pub fn panels(traces: &[Trace<'_>]) -> [Panel; 2] {
    let x = frequency(&traces[0], 20.0);
    let share = |point: usize| point as f64 / (SPECTRUM_POINTS - 1) as f64;
    let hertz: Vec<f64> = (0..SPECTRUM_POINTS).map(|point| along(&x.range, share(point))).collect();
    let curves: Vec<_> = traces.iter().map(|trace| curves(trace, &hertz)).collect();
    let panel = |which: usize, title: &str, label, least| {
        let mut series = overlaid(traces, |_| Vec::new());
        for (series, curves) in series.iter_mut().zip(&curves) {
            let points = hertz.iter().zip(curves).map(|(&hertz, both)| (hertz, both[which]));
            *series = line(series.label.as_deref(), series.colour, points.collect());
        }
        let y = spanning(label, curves.iter().flatten().map(|both| both[which]), least);
        Panel::new(title, x.clone(), y, series)
    };
    [
        panel(0, "Phase from the onset, unwrapped", "Phase (cycles)", 0.5),
        panel(1, "Group delay, in sixths of an octave", "Group delay (ms)", 0.1),
    ]
}

/// The phase in cycles and the group delay in milliseconds, at each frequency.
fn curves(trace: &Trace<'_>, hertz: &[f64]) -> Vec<[f64; 2]> {
    let (samples, rate_hz) = (&trace.samples, trace.rate_hz);
    let size = spectrum::fast_size((2 * samples.len()).max(1 << 16));
    let ramped: Vec<f64> = samples.iter().enumerate().map(|(n, x)| n as f64 * x).collect();
    let (bins, moments) = (spectrum::forward(samples, size), spectrum::forward(&ramped, size));
    let onset = trace.channel.onset_s * rate_hz / size as f64;
    let mut phases = vec![bins[0].arg() / TAU];
    for pair in bins.windows(2) {
        phases.push(phases[phases.len() - 1] + (pair[1] * pair[0].conj()).arg() / TAU + onset);
    }
    // The group delay is Re(FFT(n x) / FFT(x)). Its mean is weighted by power, as it is wild in a
    // notch, and is shifted by the length to keep the weighted terms positive.
    let shift = samples.len() as f64;
    let weighted =
        |(bin, moment): (&Complex, &Complex)| (moment * bin.conj()).re + shift * bin.norm_sqr();
    let weighted = Powers::of_bins(bins.iter().zip(&moments).map(weighted).collect());
    let powers = Powers::of_bins(bins.iter().map(Complex::norm_sqr).collect());
    let at = |hertz: &f64| {
        let [over, under] =
            [&weighted, &powers].map(|own| own.around(hertz / rate_hz, SMOOTHING_OCTAVES));
        [
            phases[((hertz / rate_hz * size as f64) as usize).min(size / 2)],
            1e3 * (over / under - shift) / rate_hz,
        ]
    };
    hertz.iter().map(at).collect()
}
