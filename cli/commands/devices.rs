//! `velour devices`: lists audio and MIDI devices.

use velour_devices::card::cards;
use velour_devices::card::names::{DeviceListing, list};
use velour_devices::remote::midi;
use velour_files::Result;
use velour_files::stream::Format;

use crate::terminal;

pub fn run() -> Result<()> {
    let side = |name: &str, format: Option<Format>| {
        format.map(|format| format!("{name} {} ch at {} Hz", format.channels, format.rate_hz))
    };
    let line = |device: DeviceListing| {
        let sides: Vec<String> =
            side("out", device.output).into_iter().chain(side("in", device.input)).collect();
        format!("{:<24} {} ({})", device.name, device.remark, sides.join(", "))
    };
    let section = |title: &str, lines: Vec<String>, if_none: &str| {
        format!(
            "{title}\n  {}\n",
            if lines.is_empty() { if_none.into() } else { lines.join("\n  ") }
        )
    };
    let audio = list(&cards::installed()).into_iter().map(line).collect();
    let audio = section("Audio, for --device", audio, "none; `velour render` needs no device");
    terminal::print(&(audio + &section("MIDI inputs, for --midi", midi::ports(), "none")))
}
