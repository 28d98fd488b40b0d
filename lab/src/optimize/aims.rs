//! What the search aims at, checked against the patch.

use std::path::Path;

use velour_core::Fault;
use velour_core::data::Quantity;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::testing::{Expectation, FigureAssertion, FigureKind, dimension_of};
use velour_patchlang::{CompiledPatch, Source, outline_tests, suggesting};
use velour_runtime::CachingCompiler;

use super::job::Job;
use super::likeness::Room;

pub struct Aims {
    pub extremes: Vec<Extreme>,
    pub room: Option<Room>,
    pub tests: Vec<TestAim>,
    /// Whether an aim names a level, so that the energy is free to change.
    pub names_a_level: bool,
}

/// A figure to make small, or large.
pub struct Extreme {
    pub figure: FigureAssertion,
    /// 1 to minimise, and −1 to maximise.
    pub sign: f64,
}

pub struct TestAim {
    pub index: usize,
    /// Whether it sets or automates no param.
    pub keeps_params: bool,
}

impl Aims {
    /// `compiler` has just compiled `patch`.
    pub fn new(job: &Job, compiler: &CachingCompiler, patch: &CompiledPatch) -> Result<Self> {
        let signed = [(&job.minimize, 1.0), (&job.maximize, -1.0)].into_iter();
        let extreme =
            |text: &String, sign| Ok(Extreme { figure: figure(text, patch.rate_hz)?, sign });
        let extremes =
            signed.flat_map(|(texts, sign)| texts.iter().map(move |text| extreme(text, sign)));
        let extremes: Vec<Extreme> = extremes.collect::<Result<_>>()?;
        let room = job
            .like
            .as_ref()
            .map(|room| Room::new(room, patch.rate_hz, &compiler.notices))
            .transpose()?;
        let mut aims = Self {
            names_a_level: room.is_some() || extremes.iter().any(|own| is_level(&own.figure)),
            extremes,
            room,
            tests: Vec::new(),
        };
        job.tests.iter().try_for_each(|name| aims.add_test(name, &job.vary, compiler))?;
        if aims.extremes.is_empty() && aims.room.is_none() && aims.tests.is_empty() {
            let fault = Fault::new("there is nothing to aim at");
            return Err(Failure::Usage(
                fault.hint("give a figure to minimize, a room to be like, or a test"),
            ));
        }
        Ok(aims)
    }

    fn add_test(
        &mut self,
        name: &str,
        varied: &[String],
        compiler: &CachingCompiler,
    ) -> Result<()> {
        let tests = outline_tests(compiler.sources().main()?.clone()).map_err(Failure::Patch)?;
        let Some(index) = tests.iter().position(|test| test.name == name) else {
            let names: Vec<&str> = tests.iter().map(|test| test.name.as_str()).collect();
            let fault = Fault::new(format!("the patch has no test called \"{name}\""));
            let hint = if names.is_empty() {
                "it has none".into()
            } else {
                format!("it has \"{}\"", names.join("\", \""))
            };
            return Err(suggesting(fault.hint(hint), name, names).into());
        };
        if let Some(param) = tests[index].params.iter().find(|param| varied.contains(param)) {
            let fault = Fault::new(format!(
                "\"{name}\" sets `{param}`, so its default changes nothing there"
            ));
            return Err(fault.hint("take that line out of the test, or vary other params").into());
        } else if tests[index].has_golden {
            let fault =
                Fault::new(format!("\"{name}\" expects a golden, which no search can aim at"));
            return Err(fault.hint("put its figures into a test of their own").into());
        }
        let test =
            for_test(compiler, index).recompile(velour_runtime::compiler::DEFAULT_RATE_HZ)?.0.test;
        let mut expectations = test.iter().flat_map(|test| &test.expectations);
        self.names_a_level |= expectations
            .any(|own| matches!(&own.1, Expectation::Figure(figure) if is_level(figure)));
        self.tests.push(TestAim { index, keeps_params: tests[index].params.is_empty() });
        Ok(())
    }

    /// The figure, if the one aim is less ringing.
    pub fn only_ringing(&self) -> Option<&FigureAssertion> {
        let [Extreme { figure, sign: 1.0 }] = &self.extremes[..] else { return None };
        (figure.measure == FigureKind::Ringing && self.room.is_none() && self.tests.is_empty())
            .then_some(figure)
    }
}

/// A test sees the patch's own values, as it does in `velour test`.
pub fn for_test(compiler: &CachingCompiler, index: usize) -> CachingCompiler {
    let mut compiler = compiler.clone();
    (compiler.test, compiler.settings, compiler.moved) = (Some(index), Vec::new(), Vec::new());
    compiler
}

fn is_level(figure: &FigureAssertion) -> bool {
    matches!(
        figure.measure,
        FigureKind::Level | FigureKind::Gain | FigureKind::Peak | FigureKind::Rms
    )
}

/// Reads a figure as the language does, in a test of its own.
fn figure(text: &str, rate_hz: u32) -> Result<FigureAssertion> {
    let name = text.split('(').next().unwrap_or_default().trim();
    let bound = dimension_of(name).map_or("0".into(), |own| Quantity::new(0.0, own).exact_text());
    let source = format!("rate {rate_hz}Hz\ntest \"\" {{\nexpect {text} <= {bound}\n}}");
    let mut compiler = CachingCompiler::new(Notices::ignored());
    compiler.test = Some(0);
    let wrong = |mut fault: Fault| {
        fault.message = format!("in the figure `{text}`: {}", fault.message);
        Failure::Usage(fault)
    };
    let test = match compiler.compile(Source::new(Path::new(""), &source), rate_hz) {
        Ok((patch, _)) => patch.test,
        Err(Failure::Patch(found)) => {
            let fault = Fault::new(&found[0].message);
            return Err(wrong(found[0].hint.iter().fold(fault, Fault::hint)));
        }
        Err(failure) => return Err(failure),
    };
    match test.as_ref().map(|test| &test.expectations[..]) {
        Some([(_, Expectation::Figure(figure))]) => Ok(figure.clone()),
        _ => Err(wrong(Fault::new("expected one figure, as in `ringing` or `t30(1kHz)`"))),
    }
}
