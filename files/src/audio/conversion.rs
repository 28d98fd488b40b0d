//! Commands that make a WAV of a file that Velour does not read.

use std::path::{Path, PathBuf};

use velour_core::text;

use crate::Failure;

const HDF5_SIGNATURE: &[u8] = b"\x89HDF";
const KEYWORDS: [&str; 5] = ["input", "output", "let", "param", "block"];

/// For audio in another format.
pub(super) fn ffmpeg_command(name: &Path) -> String {
    format!("ffmpeg -i {} -c:a pcm_f32le {}", shell_word(name), shell_word(&wav_name(name)))
}

/// A file of numbers that is no audio file, and so is of no use to ffmpeg.
pub(super) struct ArrayFile {
    format: &'static str,
    /// Python, which sets `h` to the samples of the file `f`.
    reading: String,
    /// Python too, if the file tells its rate.
    rate: Option<&'static str>,
}

impl ArrayFile {
    /// `start` is the beginning of the file `name`.
    pub fn of(name: &Path, start: &[u8]) -> Option<Self> {
        let extension = name.extension().unwrap_or_default().to_ascii_lowercase();
        let largest = |module: &str, arrays: &str| {
            format!("import {module}; h = max({arrays}.values(), key=numpy.size)")
        };
        let (format, reading) = match () {
            () if start.starts_with(HDF5_SIGNATURE) && extension == "sofa" => {
                return Some(Self {
                    format: "a SOFA file",
                    reading: "import h5py; s = h5py.File(f); h = s['Data.IR'][0]".into(),
                    rate: Some("int(s['Data.SamplingRate'][0])"),
                });
            }
            () if start.starts_with(HDF5_SIGNATURE) => {
                ("an HDF5 file", largest("h5py", "h5py.File(f)"))
            }
            () if start.starts_with(b"MATLAB 7.3") => {
                ("a MATLAB file", largest("h5py", "h5py.File(f)"))
            }
            () if start.starts_with(b"MATLAB")
                || (extension == "mat" && text::is_binary(start)) =>
            {
                ("a MATLAB file", largest("scipy.io", "scipy.io.loadmat(f)"))
            }
            () if start.starts_with(b"\x93NUMPY") => ("a NumPy array", "h = numpy.load(f)".into()),
            () if start.starts_with(b"PK") && extension == "npz" => {
                ("a NumPy archive", "h = max(numpy.load(f).values(), key=numpy.size)".into())
            }
            () if extension == "vel" => return None,
            () => ("a table of numbers in text", loadtxt(start)?),
        };
        Some(Self { format, reading, rate: None })
    }

    pub fn refusal(&self, name: &Path) -> Failure {
        let Self { format, reading, rate } = self;
        let command = format!(
            "python -c \"import sys, numpy, soundfile; f, out = sys.argv[1:]; {reading}; \
             h = numpy.squeeze(h).astype(float); \
             soundfile.write(out, h.T if len(h) < h.shape[-1] else h, {}, 'FLOAT')\" {} {}",
            rate.unwrap_or("48000"),
            shell_word(name),
            shell_word(&wav_name(name))
        );
        let hint = match rate {
            Some(_) => format!("make a WAV of its first measurement with `{command}`"),
            None => {
                format!("make a WAV of it with `{command}`, with its sample rate in place of 48000")
            }
        };
        let fault =
            Failure::reading(name, format!("it is {format}, and no audio file")).into_fault();
        fault.hint(hint).into()
    }
}

/// The call that reads it, if it has rows of numbers after any heading.
fn loadtxt(start: &[u8]) -> Option<String> {
    let decoded = text::decode(start).replace("\r\n", "\n");
    let mut lines: Vec<&str> = decoded.split(['\n', '\r']).collect();
    if start.len() >= text::SAMPLE_BYTES && lines.len() > 1 {
        // It is cut short.
        lines.pop();
    }
    let is_statement =
        |line: &&str| line.split(' ').next().is_some_and(|word| KEYWORDS.contains(&word));
    let is_numbers =
        |line: &&str| line.chars().all(|c| c.is_ascii_digit() || " \t,;.eE+-".contains(c));
    let skipped = lines.iter().rposition(|line| !is_numbers(line)).map_or(0, |last| last + 1);
    let rows: Vec<&str> =
        lines[skipped..].iter().copied().filter(|line| line.contains(char::is_numeric)).collect();
    if rows.is_empty() || (rows.len() < 4 && skipped > 1) || lines.iter().any(is_statement) {
        return None;
    }
    let has_decimal_commas = rows.iter().any(|row| row.contains(',') && row.contains([';', '\t']));
    let delimiter = [';', ',']
        .into_iter()
        .find(|&mark| rows[0].contains(mark) && !(mark == ',' && has_decimal_commas));
    let cells = |row: &str| -> Vec<f64> {
        let cells = row.split(|c: char| Some(c) == delimiter || c.is_whitespace());
        cells.filter_map(|cell| cell.replace(',', ".").parse().ok()).collect()
    };
    let has_times = rows.len() > 2
        && cells(rows[0]).len() > 1
        && rows.iter().map(|row| cells(row).first().copied()).is_sorted_by(|one, next| one < next);
    let options = [
        delimiter.map(|mark| format!(", delimiter='{mark}'")),
        (skipped > 0).then(|| format!(", skiprows={skipped}")),
        has_decimal_commas.then(|| ", converters=lambda cell: cell.replace(',', '.')".into()),
    ];
    let encoding = if start.contains(&0) {
        "utf-16"
    } else if start.starts_with(b"\xef\xbb\xbf") {
        "utf-8-sig"
    } else {
        "latin-1"
    };
    let (options, columns) =
        (options.into_iter().flatten().collect::<String>(), if has_times { "[:, 1:]" } else { "" });
    Some(format!("h = numpy.loadtxt(f, encoding='{encoding}'{options}){columns}"))
}

/// One that no file has, since the command would replace it.
fn wav_name(name: &Path) -> PathBuf {
    let endings = ["wav".into(), "f32.wav".into()]
        .into_iter()
        .chain((2..).map(|number| format!("{number}.wav")));
    let mut names = endings.map(|ending: String| name.with_extension(ending));
    names.find(|wav| wav != name && !wav.exists()).unwrap_or_default()
}

fn shell_word(path: &Path) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "._-/".contains(c);
    match path.display().to_string() {
        text if text.chars().all(is_plain) => text,
        text => format!("'{}'", text.replace('\'', "'\\''")),
    }
}
