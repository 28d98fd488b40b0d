//! The field's terms and abbreviations, each with the entries and the manual's pages that cover it.

pub(super) struct Topic {
    /// Separated by commas.
    pub terms: &'static str,
    pub entries: &'static [&'static str],
    pub pages: &'static [&'static str],
}

impl Topic {
    /// Case, spaces and punctuation do not count, so "predelay" is "Pre-delay".
    pub fn has_term(&self, query: &[String]) -> bool {
        self.terms.split(',').any(|term| words(term).concat() == query.concat())
    }
}

/// The runs of letters and digits, in lower case.
pub(super) fn words(text: &str) -> Vec<String> {
    let runs = text.split(|character: char| !character.is_alphanumeric());
    runs.filter(|run| !run.is_empty()).map(str::to_lowercase).collect()
}

pub(super) static TOPICS: [Topic; 31] = [
    Topic {
        terms: "RT60, T60, reverb time, reverberation time, decay time, decay, damping, attenuation filter",
        entries: &["absorb", "decay_gain", "damp"],
        pages: &["docs/reverbs.md", "docs/measuring.md"],
    },
    Topic {
        terms: "T20, T30, EDT, EDC, energy decay curve, Schroeder integral, C50, C80, D50, clarity, DRR, STI, ISO 3382",
        entries: &[],
        pages: &["docs/measuring.md", "docs/testing.md"],
    },
    Topic {
        terms: "IACC, correlation, stereo width, decorrelation",
        entries: &["width", "correlate", "binaural"],
        pages: &["docs/measuring.md"],
    },
    Topic {
        terms: "echo density, mixing time, diffusion",
        entries: &["diffuse", "diffuser", "velvet"],
        pages: &["docs/measuring.md", "docs/reverbs.md"],
    },
    Topic {
        terms: "colouration, coloration, ringing, metallic",
        entries: &["even_tail", "still_reverb", "moving_mix"],
        pages: &["docs/reverbs.md", "docs/measuring.md"],
    },
    Topic {
        terms: "LFO, modulation, chorus, vibrato, oscillator",
        entries: &["lfo", "sine", "wander", "phasor", "delay"],
        pages: &["docs/language.md"],
    },
    Topic {
        terms: "FDN, feedback delay network, feedback matrix",
        entries: &["fdn", "diffused_fdn", "stereo_reverb", "mix", "hadamard", "householder"],
        pages: &["docs/reverbs.md", "docs/tutorial.md"],
    },
    Topic {
        terms: "feedback, feedback loop",
        entries: &["delay", "comb", "allpass"],
        pages: &["docs/language.md", "docs/tutorial.md"],
    },
    Topic {
        terms: "IR, RIR, impulse response, convolution",
        entries: &["convolve", "load", "trim", "normalize", "shoebox"],
        pages: &["docs/commands.md", "docs/measuring.md", "docs/sweeps.md"],
    },
    Topic {
        terms: "sample rate, sampling rate, fs, resampling, oversampling, downsampling, upsampling, SRC",
        entries: &["sample_rate", "reference_rate", "decimate", "interpolate"],
        pages: &["docs/language.md"],
    },
    Topic { terms: "dry/wet, wet/dry", entries: &["dry_wet"], pages: &["docs/tutorial.md"] },
    Topic { terms: "pre-delay", entries: &["delay"], pages: &["docs/tutorial.md"] },
    Topic {
        terms: "EQ, equaliser, GEQ, PEQ, tone control",
        entries: &["equalizer", "peak", "lowshelf", "highshelf", "minphase_fir"],
        pages: &[],
    },
    Topic {
        terms: "LPF, HPF, BPF, IIR",
        entries: &["lowpass", "highpass", "bandpass", "onepole", "biquad", "sos"],
        pages: &[],
    },
    Topic {
        terms: "early reflections, ER, image source, ISM",
        entries: &["taps", "shoebox", "paintbrush"],
        pages: &["docs/paintbrush.md"],
    },
    Topic {
        terms: "HRTF, HRIR, SOFA, ambisonics",
        entries: &["binaural", "harmonics", "speakers"],
        pages: &["docs/paintbrush.md"],
    },
    Topic {
        terms: "compressor, limiter, ducking, sidechain, envelope follower, dynamics",
        entries: &["compress", "gate", "follow"],
        pages: &["docs/cookbook.md"],
    },
    Topic {
        terms: "distortion, saturation, waveshaper",
        entries: &["tanh", "clip", "fold"],
        pages: &["docs/cookbook.md"],
    },
    Topic {
        terms: "latency, PDC, delay compensation",
        entries: &["align"],
        pages: &["docs/language.md", "docs/plugin.md"],
    },
    Topic {
        terms: "JIT, machine code, SIMD, CPU, benchmark",
        entries: &[],
        pages: &["docs/performance.md", "docs/architecture.md"],
    },
    Topic {
        terms: "automation, parameter, param, preset, smoothing, tempo, BPM, sync, song position",
        entries: &["line", "beat"],
        pages: &["docs/params.md"],
    },
    Topic {
        terms: "plug-in, VST, VST3, CLAP, DAW",
        entries: &[],
        pages: &["docs/plugin.md", "docs/tutorial.md"],
    },
    Topic { terms: "MIDI, OSC, hot reload, live coding", entries: &[], pages: &["docs/live.md"] },
    Topic {
        terms: "sweep, sine sweep, ESS, deconvolution",
        entries: &["inverse"],
        pages: &["docs/sweeps.md"],
    },
    Topic { terms: "require, assert, precondition", entries: &[], pages: &["docs/language.md"] },
    Topic {
        terms: "NumPy, npy, MATLAB, mat, array, linear algebra",
        entries: &["load_csv", "load", "product", "solve", "inv", "expm"],
        pages: &["docs/language.md"],
    },
    Topic {
        terms: "GFDN, scattering delay network, filter feedback matrix, paraunitary",
        entries: &["grouped_fdn", "allpass_fdn", "paraunitary_mix", "sdn"],
        pages: &["docs/reverbs.md"],
    },
    Topic {
        terms: "stability, unstable, lossless, poles, residues, modes, transfer function, frequency response, group delay",
        entries: &[],
        pages: &["docs/linear.md", "docs/research.md"],
    },
    Topic {
        terms: "optimize, optimise, optimization, optimisation, gradient",
        entries: &[],
        pages: &["docs/optimizing.md"],
    },
    Topic { terms: "golden, test, regression test", entries: &[], pages: &["docs/testing.md"] },
    Topic {
        terms: "LSP, language server, VS Code, Neovim",
        entries: &[],
        pages: &["docs/editors.md"],
    },
];
