//! What is to be plotted.

use velour_core::Fault;
use velour_core::fault::counted;
use velour_runtime::Result;

use crate::analysis::{Analysis, ChannelAnalysis};
use crate::residual::Residual;

/// One channel of a response.
pub struct Trace<'a> {
    pub(super) name: &'a str,
    pub(super) index: usize,
    pub(super) channel: &'a ChannelAnalysis,
    pub(super) rate_hz: f64,
}

pub enum Sheet<'a> {
    Analysis(Trace<'a>),
    Comparison { title: String, traces: [Trace<'a>; 2], residual: &'a Residual },
}

impl<'a> Trace<'a> {
    pub fn new(name: &'a str, analysis: &'a Analysis, index: usize) -> Result<Self> {
        let missing = || {
            Fault::new(format!(
                "there is no channel {index}: {name} has {}",
                counted(analysis.channels.len(), "channel")
            ))
        };
        Ok(Self {
            name,
            index,
            channel: analysis.channels.get(index).ok_or_else(missing)?,
            rate_hz: analysis.rate_hz.into(),
        })
    }
}
