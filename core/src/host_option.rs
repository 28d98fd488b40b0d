//! The options and commands that shared code names in its messages, and that each host spells its own way.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HostOption {
    Align,
    Automate,
    EachInput,
    Early,
    /// The advice to end a response at a time that the message has given.
    EndThere,
    Length,
    Onset,
    SameClock,
    /// What comes before a param's name, where its value stands in for a file.
    Set,
    Tail,
    Tempo,
    Analyze,
    FitFdn,
    FitFlutter,
    NewSpring,
}

/// How a host writes each option in a sentence.
pub type OptionSpelling = fn(HostOption) -> &'static str;

impl HostOption {
    pub fn on_command_line(self) -> &'static str {
        match self {
            Self::Align => "`--align`",
            Self::Automate => "`--automate`",
            Self::EachInput => "`--each-input`",
            Self::Early => "`--early`",
            Self::EndThere => "end there with `--length`",
            Self::Length => "`--length`",
            Self::Onset => "`--onset`",
            Self::SameClock => "`--same-clock`",
            Self::Set => "--set",
            Self::Tail => "`--tail`",
            Self::Tempo => "`--tempo`",
            Self::Analyze => "`velour analyze`",
            Self::FitFdn => "`velour fit fdn`",
            Self::FitFlutter => "`velour fit flutter`",
            Self::NewSpring => "`velour new spring`",
        }
    }
}
