//! What a system says of its sound cards, as traits that a test can stand in for.

use cpal::SupportedStreamConfigRange;
use cpal::traits::{DeviceTrait, HostTrait};
use velour_files::stream::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamDirection {
    Input,
    Output,
}

/// cpal passes on the habits of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Alsa,
    Wasapi,
    CoreAudio,
}

pub trait Cards {
    type Card: Card;

    fn system(&self) -> System;

    /// A stream on this one may follow when the user picks another default.
    fn default(&self, direction: StreamDirection) -> Option<Self::Card>;

    fn all(&self) -> Vec<Self::Card>;
}

/// An error is the system's reason.
pub trait Card {
    fn id(&self) -> String;

    fn description(&self) -> String;

    /// On ALSA this opens nothing, and the others do.
    fn claims(&self, direction: StreamDirection) -> bool;

    fn usual(&self, direction: StreamDirection) -> Result<Format, String>;

    fn offers(&self, direction: StreamDirection)
    -> Result<Vec<SupportedStreamConfigRange>, String>;
}

/// The cards of this machine.
pub fn installed() -> cpal::Host {
    silence_library();
    cpal::default_host()
}

/// Keeps ALSA from printing a line for each device that it tries on this thread.
pub(crate) fn silence_library() {
    #[cfg(target_os = "linux")]
    drop(alsa::Output::local_error_handler());
}

impl Cards for cpal::Host {
    type Card = cpal::Device;

    fn system(&self) -> System {
        match std::env::consts::OS {
            "windows" => System::Wasapi,
            "macos" => System::CoreAudio,
            _ => System::Alsa,
        }
    }

    fn default(&self, direction: StreamDirection) -> Option<cpal::Device> {
        match direction {
            StreamDirection::Input => self.default_input_device(),
            StreamDirection::Output => self.default_output_device(),
        }
    }

    fn all(&self) -> Vec<cpal::Device> {
        self.devices().into_iter().flatten().collect()
    }
}

impl Card for cpal::Device {
    fn id(&self) -> String {
        DeviceTrait::id(self).map_or_else(|_| Card::description(self), |id| id.id().into())
    }

    fn description(&self) -> String {
        DeviceTrait::description(self).map(|found| found.name().to_owned()).unwrap_or_default()
    }

    fn claims(&self, direction: StreamDirection) -> bool {
        if direction == StreamDirection::Input {
            self.supports_input()
        } else {
            self.supports_output()
        }
    }

    fn usual(&self, direction: StreamDirection) -> Result<Format, String> {
        let config = match direction {
            StreamDirection::Input => self.default_input_config(),
            StreamDirection::Output => self.default_output_config(),
        };
        let config = config.map_err(|error| error.to_string())?;
        Ok(Format { rate_hz: config.sample_rate(), channels: config.channels().into() })
    }

    fn offers(
        &self,
        direction: StreamDirection,
    ) -> Result<Vec<SupportedStreamConfigRange>, String> {
        let offers = match direction {
            StreamDirection::Input => self.supported_input_configs().map(Iterator::collect),
            StreamDirection::Output => self.supported_output_configs().map(Iterator::collect),
        };
        offers.map_err(|error| error.to_string())
    }
}
