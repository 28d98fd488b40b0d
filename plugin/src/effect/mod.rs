//! One instance of the plug-in, in no format's terms.

mod commands;
mod history;
mod import;
mod mix_lock;
mod pace;
mod param_list;
mod params;
mod player;
mod presets;
mod problem_log;
mod recall;
mod session;
mod slots;
mod snapshot;
mod state;
#[cfg(test)]
mod tests;
mod transport;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

pub use param_list::{ParamList, ParamRole};
pub use player::{Activity, Change, Mode, Player};
pub use transport::HostTransport;
use velour_runtime::io_layout::Buses;

use self::session::Session;
use crate::adapter::TrackLayout;
use crate::guard::{WORKER_STACK_BYTES, guarded, lock};
use crate::own_library;
use crate::product::Product;
use crate::shared::Shared;

/// No method panics, and none is for the audio thread. Dropping it ends its threads.
pub struct Effect {
    pub shared: Arc<Shared>,
    pub listing: ParamList,
    /// What it has until the host chooses.
    pub buses: Buses,
    session: Arc<Mutex<Session>>,
    is_closed: Arc<AtomicBool>,
    worker: Option<JoinHandle<()>>,
}

impl Effect {
    /// `wake_host` asks for a call on the main thread, to take the notifications and the gestures.
    pub fn new(
        product: Arc<Product>,
        wake_host: Option<Box<dyn Fn() + Send + Sync>>,
    ) -> Option<Self> {
        own_library::keep_loaded();
        let (shared, is_loader) = (Arc::new(Shared::new(wake_host)), product.is_loader);
        let session = guarded(|| Session::new(product, shared.clone())).ok()?.ok()?;
        let own = session.own_buses();
        // Most tracks are stereo, and the loader may come to have any patch.
        let side = if is_loader || own.side > 0 { own.side.max(2) } else { 0 };
        let buses = Buses { main: own.main.max(2), side, outputs: own.outputs.max(2) };
        let (session, is_closed) =
            (Arc::new(Mutex::new(session)), Arc::new(AtomicBool::new(false)));
        let parts = (shared.clone(), session.clone(), is_closed.clone());
        let builder =
            thread::Builder::new().name("velour worker".into()).stack_size(WORKER_STACK_BYTES);
        let worker = builder.spawn(move || work(&parts.0, &parts.1, &parts.2)).ok()?;
        shared.mailbox.set_worker(worker.thread().clone());
        Some(Self {
            listing: ParamList::new(&shared.view()),
            shared,
            buses,
            session,
            is_closed,
            worker: Some(worker),
        })
    }

    /// Before an activation, for a host that asks for the latency first.
    pub fn prepare(&self, rate_hz: u32) {
        attend(&self.session, |session| session.prepare(rate_hz));
    }

    pub fn activate(&self, track: TrackLayout) -> Option<Player> {
        let processor = attend(&self.session, |session| session.activate(track))??;
        Some(Player::new(processor, self.shared.clone(), track))
    }

    pub fn deactivate(&self) {
        attend(&self.session, Session::deactivate);
    }

    /// `with_tail` is for a host that cannot be told of the tail once that has been measured.
    pub fn save(&self, with_tail: bool) -> Option<Vec<u8>> {
        attend(&self.session, |session| session.save(with_tail))?
    }

    /// Gives whether the state could be read. One that cannot is kept, and an empty one changes nothing.
    pub fn load(&self, state: &[u8]) -> bool {
        let is_read =
            !state.is_empty() && attend(&self.session, |session| session.load(state)) == Some(true);
        // The worker may have a save to wait for now.
        self.shared.mailbox.ring();
        is_read
    }

    pub fn latency_frames(&self) -> u32 {
        self.shared.view().latency_frames.try_into().unwrap_or(u32::MAX)
    }

    /// `None` if it is endless, or not known yet. This one is for any thread.
    pub fn tail_frames(&self, rate_hz: u32) -> Option<u32> {
        let frames = (self.shared.tail_analyser.tail_s() * f64::from(rate_hz)).ceil();
        (frames < f64::from(i32::MAX)).then_some(frames as u32)
    }
}

impl Drop for Effect {
    fn drop(&mut self) {
        self.is_closed.store(true, SeqCst);
        self.shared.mailbox.ring();
        _ = self.worker.take().map(JoinHandle::join);
        self.shared.tail_analyser.close();
    }
}

/// A host's rate, if it is one.
pub fn whole_rate_hz(rate: f64) -> Option<u32> {
    (1.0..1e8).contains(&rate).then(|| rate.round() as u32)
}

fn work(shared: &Shared, session: &Mutex<Session>, is_closed: &AtomicBool) {
    let mailbox = &shared.mailbox;
    while !is_closed.load(SeqCst) {
        let request = mailbox.open_request();
        let wait = attend(session, |session| session.work(request.is_some()));
        request.into_iter().for_each(|request| mailbox.serve(request));
        mailbox.sleep(wait.flatten());
    }
}

/// A panic is shown in the window.
fn attend<T>(session: &Mutex<Session>, work: impl FnOnce(&mut Session) -> T) -> Option<T> {
    let mut session = lock(session);
    guarded(|| work(&mut session)).map_err(|message| guarded(|| session.report_fault(message))).ok()
}
