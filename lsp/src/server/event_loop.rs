//! The loop that takes the editor's messages and the workers' results.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use gen_lsp_types::{
    LspNotificationMethod as Method, MessageType, TextDocumentIdentifier, TextDocumentItem, Uri,
    VersionedTextDocumentIdentifier, WorkspaceFolder, WorkspaceFoldersChangeEvent,
};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use serde_json::{Value, json};
use velour_core::Fault;
use velour_files::watch::{Detection, SaveDebouncer};
use velour_files::{Notices, Result};

use super::checks::Checks;
use super::task::CheckTask;
use super::workers::{Worker, guarded, spawn};
use crate::answers::RequestContext;
use crate::client::{self, Answer, ClientCapabilities, RequestError};
use crate::diagnostics::PublishedDiagnostics;
use crate::documents::Documents;
use crate::requests::{Query, RequestCost, capabilities, field};
use crate::uri::path_of;

const WHILE_SAVING: Duration = Duration::from_millis(10);

enum ServerEvent {
    Message(Message),
    Done(Box<CheckTask>),
    FileChanged,
    InputClosed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lifecycle {
    Starting,
    Serving,
    ShutDown,
}

struct Server {
    phase: Lifecycle,
    client_capabilities: ClientCapabilities,
    documents: Documents,
    checks: Checks,
    findings: PublishedDiagnostics,
    saves: SaveDebouncer,
    /// The requests that a worker has, each with whether it has been cancelled.
    deferred: Vec<(RequestId, Weak<AtomicBool>)>,
    checker: Worker,
    evaluator: Worker,
    searcher: Worker,
    events: Sender<ServerEvent>,
}

/// Serves on standard input and output, until the editor ends it.
pub fn serve() -> Result<()> {
    let (events, inbox) = mpsc::channel();
    let (messages, changes) = (events.clone(), events.clone());
    spawn(move || read_messages(&messages))?;
    let notices = Notices::new(|notice| client::log(MessageType::Warning, notice.to_string()));
    let server = Server {
        phase: Lifecycle::Starting,
        client_capabilities: ClientCapabilities::default(),
        documents: Documents::default(),
        checks: Checks::default(),
        findings: PublishedDiagnostics::default(),
        saves: SaveDebouncer::new(
            Detection::Events,
            move || _ = changes.send(ServerEvent::FileChanged),
            notices,
        ),
        deferred: Vec::new(),
        checker: Worker::start()?,
        evaluator: Worker::start()?,
        searcher: Worker::start()?,
        events,
    };
    match spawn(move || server.run(&inbox))?.join() {
        Ok(Lifecycle::ShutDown) => Ok(()),
        _ => Err(Fault::new("the editor left without `shutdown`").into()),
    }
}

fn read_messages(events: &Sender<ServerEvent>) {
    loop {
        match Message::read(&mut io::stdin().lock()) {
            Ok(Some(message)) => _ = events.send(ServerEvent::Message(message)),
            Err(error) if error.kind() == ErrorKind::InvalidData => {
                let start: String = error.to_string().chars().take(200).collect();
                client::log(MessageType::Error, format!("a message was skipped: {start}"));
            }
            Ok(None) | Err(_) => break,
        }
    }
    _ = events.send(ServerEvent::InputClosed);
}

impl Server {
    fn run(mut self, inbox: &Receiver<ServerEvent>) -> Lifecycle {
        loop {
            let until = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
            let waits = [
                self.checks.next_deadline().map(until),
                self.saves.is_under_way().then_some(WHILE_SAVING),
            ];
            let first =
                inbox.recv_timeout(waits.into_iter().flatten().min().unwrap_or(Duration::MAX));
            // Of a burst of edits, only the last is checked.
            for event in first.into_iter().chain(inbox.try_iter()) {
                match event {
                    ServerEvent::Message(Message::Notification(note)) if note.method == "exit" => {
                        return self.phase;
                    }
                    ServerEvent::InputClosed => return self.phase,
                    ServerEvent::Message(Message::Request(request)) => self.take_request(request),
                    ServerEvent::Message(Message::Notification(note)) => {
                        if let Err(RequestError(_, reason)) = self.take_notification(&note) {
                            client::log(MessageType::Error, format!("{}: {reason}", note.method));
                        }
                    }
                    ServerEvent::Done(task) => self.take_result(*task),
                    ServerEvent::Message(Message::Response(_)) | ServerEvent::FileChanged => {}
                }
            }
            if self.saves.take_finished().is_some() {
                // A link may lead elsewhere now.
                self.saves.watch(&self.checks.files());
                self.checks.changed(None);
            }
            self.hand_out_tasks();
        }
    }

    fn take_request(&mut self, Request { id, method, params }: Request) {
        let refusal = |code, reason: &str| Err(RequestError(code, reason.into()));
        let answer = match (self.phase, method.as_str()) {
            (Lifecycle::Starting, "initialize") => Ok(self.initialize(&params)),
            (Lifecycle::Starting, _) => {
                refusal(ErrorCode::ServerNotInitialized, "`initialize` comes first")
            }
            (Lifecycle::ShutDown, _) => {
                refusal(ErrorCode::InvalidRequest, "the server has been shut down")
            }
            (Lifecycle::Serving, "shutdown") => {
                self.phase = Lifecycle::ShutDown;
                Ok(Value::Null)
            }
            (Lifecycle::Serving, _) => match Query::read(&method, &params) {
                Ok((document, query)) => return self.ask(id, &document.uri, query),
                Err(refusal) => Err(refusal),
            },
        };
        client::respond(id, answer);
    }

    fn initialize(&mut self, params: &Value) -> Value {
        let folders: Vec<WorkspaceFolder> = field(params, "workspaceFolders").unwrap_or_default();
        let uris =
            folders.into_iter().map(|folder| folder.uri).chain(field(params, "rootUri").ok());
        self.documents.folders = uris.filter_map(|uri| path_of(&uri)).collect();
        self.documents.folders.dedup();
        (self.phase, self.client_capabilities) =
            (Lifecycle::Serving, ClientCapabilities::of(params));
        let about = json!({ "name": "velour", "version": env!("CARGO_PKG_VERSION") });
        json!({ "capabilities": capabilities(self.client_capabilities), "serverInfo": about })
    }

    fn ask(&mut self, id: RequestId, uri: &Uri, query: Query) {
        let Some(document) = self.documents.get(uri).cloned() else {
            return client::respond(id, Ok(Value::Null));
        };
        let mut snapshot = RequestContext {
            findings: self.findings.in_document(&document),
            compiler: self.checks.compiler_of(uri),
            documents: self.documents.clone(),
            client_capabilities: self.client_capabilities,
            document,
        };
        let (is_cancelled, cost) = (Arc::new(AtomicBool::new(false)), query.cost());
        self.deferred.retain(|(_, flag)| flag.strong_count() > 0);
        self.deferred.push((id.clone(), Arc::downgrade(&is_cancelled)));
        let job = move || {
            let fault = || Err(RequestError(ErrorCode::InternalError, "a fault in Velour".into()));
            let answer = match is_cancelled.load(Relaxed) {
                true => Err(RequestError(ErrorCode::RequestCanceled, "cancelled".into())),
                false => guarded(|| query.answer(&mut snapshot)).unwrap_or_else(fault),
            };
            client::respond(id, answer);
        };
        match cost {
            RequestCost::Syntax => job(),
            RequestCost::Evaluation => self.evaluator.give(job),
            RequestCost::Search => self.searcher.give(job),
        }
    }

    fn take_notification(&mut self, Notification { method, params }: &Notification) -> Answer<()> {
        match Method::from(method.as_str()) {
            _ if self.phase != Lifecycle::Serving => {}
            Method::TextDocumentDidOpen => {
                let TextDocumentItem { uri, version, text, .. } = field(params, "textDocument")?;
                self.checks.edited(&self.documents.open(uri, version, text));
            }
            Method::TextDocumentDidChange => {
                let named: VersionedTextDocumentIdentifier = field(params, "textDocument")?;
                let (uri, changes) =
                    (named.text_document_identifier.uri, field(params, "contentChanges")?);
                let changed = self.documents.change(uri, named.version, changes);
                changed.iter().for_each(|document| self.checks.edited(document));
            }
            Method::TextDocumentDidClose => {
                let TextDocumentIdentifier { uri } = field(params, "textDocument")?;
                if let Some(document) = self.documents.close(&uri) {
                    self.checks.closed(&document);
                    self.findings.publish(&document, Vec::new(), &self.documents);
                }
            }
            Method::TextDocumentDidSave | Method::WorkspaceDidChangeWatchedFiles => {
                self.checks.changed(None)
            }
            Method::WorkspaceDidChangeWorkspaceFolders => {
                let WorkspaceFoldersChangeEvent { added, removed } = field(params, "event")?;
                let paths = |folders: Vec<WorkspaceFolder>| -> Vec<PathBuf> {
                    folders.iter().filter_map(|folder| path_of(&folder.uri)).collect()
                };
                let removed = paths(removed);
                self.documents.folders.retain(|folder| !removed.contains(folder));
                self.documents.folders.extend(paths(added));
            }
            Method::CancelRequest => {
                let id: RequestId = field(params, "id")?;
                let flags = self.deferred.iter().filter(|request| request.0 == id);
                flags
                    .filter_map(|request| request.1.upgrade())
                    .for_each(|flag| flag.store(true, Relaxed));
            }
            _ => {}
        }
        Ok(())
    }

    fn take_result(&mut self, task: CheckTask) {
        let document = task.document.clone();
        let shows_any = self.findings.has_any_of(&document);
        let Some(diagnostics) = self.checks.finished(task, shows_any) else { return };
        let files = self.checks.files();
        if files != self.saves.watched() {
            self.saves.watch(&files);
        }
        self.findings.publish(&document, diagnostics, &self.documents);
    }

    fn hand_out_tasks(&mut self) {
        let give = |worker: &Worker, task: CheckTask| {
            let events = self.events.clone();
            worker.give(move || task.run(|done| _ = events.send(ServerEvent::Done(done.into()))));
        };
        if let Some(task) = self.checks.next_slow_task(&self.documents) {
            give(&self.checker, task);
        }
        while let Some(task) = self.checks.next_quick_task(&self.documents) {
            give(&self.evaluator, task);
        }
    }
}
