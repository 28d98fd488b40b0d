//! Runs work without the GIL, and brings its remarks, its failure and Ctrl-C to Python.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use velour_core::Fault;
use velour_core::host_option::HostOption;
use velour_files::notices::Notice;
use velour_files::{Failure, Notices, Result};
use velour_patchlang::{Diagnostic, Severity, Style};

/// Looking for a signal takes the GIL, which may mean a wait of 5 ms.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
/// That of a main thread, since the work may compile.
const STACK_BYTES: usize = 8 << 20;

/// What a failure is raised as.
#[derive(Clone, Copy)]
pub enum ExceptionKind {
    Patch,
    Data,
}

/// (message, hint, file, line, column)
type Located = (String, Option<String>, String, usize, usize);

pub struct NativeCall {
    pub notices: Notices,
    said: Arc<Mutex<Vec<Notice>>>,
    /// When signals were last looked for, or what that raised.
    looked: Mutex<PyResult<Instant>>,
    is_stopped: AtomicBool,
}

impl NativeCall {
    pub fn run<T: Send>(
        py: Python<'_>,
        blame: ExceptionKind,
        job: impl FnOnce(&Self) -> Result<T> + Send,
    ) -> PyResult<T> {
        let said = Arc::<Mutex<Vec<Notice>>>::default();
        let kept = said.clone();
        let notices = Notices::new(move |notice| {
            kept.lock().unwrap_or_else(PoisonError::into_inner).push(notice)
        });
        let call = Self {
            notices: notices.once().with_spelling(in_python),
            said,
            looked: Ok(Instant::now()).into(),
            is_stopped: false.into(),
        };
        let outcome = py.detach(|| job(&call));
        call.looked.into_inner().unwrap_or_else(PoisonError::into_inner)?;
        let said = std::mem::take(&mut *call.said.lock().unwrap_or_else(PoisonError::into_inner));
        for notice in said {
            let is_note = matches!(notice, Notice::Note(_));
            py.import("velour._errors")?.call_method1("tell", (notice.to_string(), is_note))?;
        }
        outcome.or_else(|failure| Err(exception(py, blame, failure)?))
    }

    /// Fails after Ctrl-C. Python sees that only on the thread that called [`Self::run`].
    pub fn go_on(&self) -> Result<()> {
        let mut looked = self.looked.lock().unwrap_or_else(PoisonError::into_inner);
        if looked.as_ref().is_ok_and(|last| last.elapsed() > BETWEEN_LOOKS) {
            // A daemon thread may outlive the interpreter, and then has no signals to look for.
            let signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
            *looked = signals.map(|()| Instant::now());
            self.is_stopped.store(looked.is_err(), Relaxed);
        }
        self.unless_stopped()
    }

    /// The same on any thread, for a job that is run [`Self::aside`].
    pub fn unless_stopped(&self) -> Result<()> {
        if self.is_stopped.load(Relaxed) { Err(Fault::new("interrupted").into()) } else { Ok(()) }
    }

    /// Runs a job on another thread, while this one looks for Ctrl-C.
    pub fn aside<T: Send>(&self, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let (alive, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let job = move || {
                let _alive = alive;
                job()
            };
            let thread =
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, job);
            let thread =
                thread.map_err(|error| Fault::new(format!("cannot start a thread: {error}")))?;
            while ended.recv_timeout(BETWEEN_LOOKS) == Err(mpsc::RecvTimeoutError::Timeout) {
                _ = self.go_on();
            }
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

fn in_python(option: HostOption) -> &'static str {
    match option {
        HostOption::Align => "`align=True`",
        HostOption::Automate => "`automate`",
        HostOption::EachInput => "`each_input=True`",
        HostOption::Early => "`early`",
        HostOption::EndThere => "cut the array there",
        HostOption::Length => "`length`",
        HostOption::Onset => "`onset`",
        HostOption::SameClock => "`same_clock=True`",
        HostOption::Set => "param",
        HostOption::Tail => "`tail`",
        HostOption::Tempo => "`tempo`",
        HostOption::Analyze => "`velour.analyze`",
        HostOption::FitFdn => "`velour.fit_fdn`",
        HostOption::FitFlutter => "`velour.fit_flutter`",
        HostOption::NewSpring => "`velour.example(\"spring\")`",
    }
}

fn exception(py: Python<'_>, blame: ExceptionKind, failure: Failure) -> PyResult<PyErr> {
    let errors = py.import("velour._errors")?;
    let made = match (failure, blame) {
        (Failure::Patch(diagnostics), _) => {
            let text: String = diagnostics
                .iter()
                .map(|one| one.spelt_with(in_python).render(Style::Plain))
                .collect();
            let mistakes = diagnostics.iter().filter(|one| one.severity == Severity::Error);
            errors.call_method1("located", (text, mistakes.map(located).collect::<Vec<_>>()))?
        }
        (failure, blame) => {
            let Fault { message, hint, .. } = failure.into_fault();
            errors.call_method1("plain", (message, hint, matches!(blame, ExceptionKind::Patch)))?
        }
    };
    Ok(PyErr::from_value(made))
}

fn located(Diagnostic { message, hint, location, .. }: &Diagnostic) -> Located {
    (message.clone(), hint.clone(), location.file().into(), location.line(), location.column())
}
