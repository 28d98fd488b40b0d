//! Scales a whole output to a peak or a loudness. That takes two passes, so it is spooled.

mod loudness;

use velour_core::contract::peak;
use velour_files::audio::{AudioWriter, SampleFormat};
use velour_files::stream::{Spool, Stream};
use velour_files::{Notices, Result};

use self::loudness::{ABSOLUTE_GATE_LUFS, LoudnessMeter};

#[derive(Clone, Copy, Debug)]
pub enum LevelTarget {
    PeakDbfs(f64),
    LoudnessLufs(f64),
}

pub struct Normaliser {
    /// In dBFS, or in LUFS if there is a meter.
    target: f64,
    meter: Option<LoudnessMeter>,
    peak: f32,
    spool: Spool,
}

impl Normaliser {
    /// For what is going into `writer`.
    pub fn new(target: LevelTarget, writer: &AudioWriter, notices: &Notices) -> Result<Self> {
        let (format, speakers) = (writer.format(), writer.speakers());
        let (target, meter) = match target {
            LevelTarget::PeakDbfs(dbfs) => (dbfs, None),
            LevelTarget::LoudnessLufs(lufs) => (lufs, Some(LoudnessMeter::new(format, speakers)?)),
        };
        if meter.is_some() && speakers.is_none() && format.channels > 2 {
            notices.note(format!(
                "the output has no speaker layout, so its {} channels count equally towards its loudness",
                format.channels
            ));
        }
        Ok(Self { target, meter, peak: 0.0, spool: Spool::new(format) })
    }

    /// Takes interleaved frames.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.peak = self.peak.max(peak(samples));
        self.meter.iter_mut().try_for_each(|meter| meter.push(samples))?;
        self.spool.push(samples)
    }

    /// Writes all of it, scaled. Gives the gain in dB.
    pub fn write(mut self, writer: &mut AudioWriter, notices: &Notices) -> Result<f64> {
        let gain_db = self.gain_db(writer, notices)?;
        let (gain, mut chunk) = (10f64.powf(gain_db / 20.0), Vec::new());
        while self.spool.pull(&mut chunk)? {
            chunk.iter_mut().for_each(|sample| *sample = (f64::from(*sample) * gain) as f32);
            writer.write(&chunk)?;
            chunk.clear();
        }
        Ok(gain_db)
    }

    fn gain_db(&mut self, writer: &AudioWriter, notices: &Notices) -> Result<f64> {
        let name = writer.name().display();
        if self.peak == 0.0 {
            notices.warn(format!("{name} is silent, so it is not scaled"));
            return Ok(0.0);
        }
        let headroom_db = -20.0 * f64::from(self.peak).log10();
        let Some(meter) = self.meter.take() else { return Ok(headroom_db + self.target) };
        if meter.is_short() {
            notices.note(format!(
                "{name} is shorter than 400 ms, so its loudness is that of its whole length, ungated"
            ));
        }
        let Some(gain_db) = meter.gain_db(self.target)? else {
            notices.warn(format!(
                "{name} stays under {ABSOLUTE_GATE_LUFS} LUFS, which counts as silent, so it is not scaled"
            ));
            return Ok(0.0);
        };
        if gain_db <= headroom_db || writer.sample_format() == SampleFormat::Float32 {
            return Ok(gain_db);
        }
        notices.warn(format!(
            "{name} would clip at {} LUFS, so it is {:.1} LU quieter and peaks at full scale. \
             Choose a lower loudness, or write f32 WAV",
            self.target,
            gain_db - headroom_db
        ));
        Ok(headroom_db)
    }
}
