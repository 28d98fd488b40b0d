//! A sheet of plots: one channel of one analysis, of two that are compared, or of a linear analysis.

use velour_core::Fault;
use velour_core::fault::counted;
use velour_files::Result;

use crate::analysis::{Analysis, ChannelAnalysis};
use crate::correlations::Correlation;
use crate::linear::{ChannelPair, FrequencyResponse, ModalAnalysis};
use crate::residual::Residual;
use crate::table::{self, SUMMARY};

/// One channel of a response.
pub struct Trace<'a> {
    pub(super) name: &'a str,
    pub(super) index: usize,
    pub(super) channel: &'a ChannelAnalysis,
    pub(super) samples: Vec<f64>,
    /// With the next channel, or for the last with the one before.
    pub(super) correlation: Option<&'a Correlation>,
    pub(super) rate_hz: f64,
}

pub enum Sheet<'a> {
    Analysis(Trace<'a>),
    Comparison { title: String, traces: [Trace<'a>; 2], residual: &'a Residual },
    Response(&'a FrequencyResponse<'a>, ChannelPair),
    Modes(&'a ModalAnalysis, ChannelPair),
}

impl Sheet<'_> {
    /// The figures that stand for a whole channel, a line for each response.
    pub(super) fn captions(&self) -> Vec<String> {
        let figures = |trace: &Trace<'_>| table::summary_line(&SUMMARY, &trace.channel.summary);
        match self {
            Self::Analysis(trace) => vec![figures(trace)],
            Self::Comparison { traces, .. } => {
                let labelled = ["blue", "red"].iter().zip(traces);
                labelled.map(|(colour, trace)| format!("{colour}: {}", figures(trace))).collect()
            }
            Self::Response(..) | Self::Modes(..) => Vec::new(),
        }
    }

    pub(super) fn columns(&self) -> usize {
        if matches!(self, Self::Response(..)) { 1 } else { 2 }
    }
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
            samples: analysis.response.channel(index),
            correlation: [[index, index.saturating_add(1)], [index.saturating_sub(1), index]]
                .iter()
                .find_map(|pair| {
                    analysis.correlations.iter().find(|found| found.channels == *pair)
                }),
            rate_hz: analysis.rate_hz().into(),
        })
    }
}
