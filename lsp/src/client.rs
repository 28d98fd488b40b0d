//! The editor at the other end: what it can show, and how it is written to.

use std::io;

use gen_lsp_types::{
    LogMessageNotification, LogMessageParams, MarkupContent, MarkupKind, MessageType, Notification,
};
use lsp_server::{ErrorCode, Message, RequestId, Response};
use serde_json::Value;
use velour_patchlang::editor::{Paragraph, as_markdown, as_plain_text};

/// Why a request has no answer.
pub struct RequestError(pub ErrorCode, pub String);

pub type Answer<T> = Result<T, RequestError>;

/// What the editor has said of itself.
#[derive(Clone, Copy, Default)]
pub struct ClientCapabilities {
    pub hover: Markup,
    pub completion: Markup,
    pub signature: Markup,
}

#[derive(Clone, Copy, Default)]
pub enum Markup {
    #[default]
    Markdown,
    Plain,
}

impl ClientCapabilities {
    pub fn of(initialization: &Value) -> Self {
        let markup = |feature: &str| {
            let formats = initialization.pointer(&format!("/capabilities/textDocument/{feature}"));
            match formats.and_then(Value::as_array) {
                Some(formats) if formats.iter().all(|format| format != "markdown") => Markup::Plain,
                _ => Markup::Markdown,
            }
        };
        Self {
            hover: markup("hover/contentFormat"),
            completion: markup("completion/completionItem/documentationFormat"),
            signature: markup("signatureHelp/signatureInformation/documentationFormat"),
        }
    }
}

impl Markup {
    pub fn content(self, paragraphs: &[Paragraph]) -> Option<MarkupContent> {
        let (kind, value) = match self {
            Self::Markdown => (MarkupKind::Markdown, as_markdown(paragraphs)),
            Self::Plain => (MarkupKind::PlainText, as_plain_text(paragraphs)),
        };
        (!value.is_empty()).then_some(MarkupContent { kind, value })
    }
}

pub fn respond(id: RequestId, answer: Answer<Value>) {
    send(match answer {
        Ok(result) => Response::new_ok(id, result),
        Err(RequestError(code, message)) => Response::new_err(id, code as i32, message),
    });
}

pub fn notify<N: Notification>(params: N::Params) {
    send(lsp_server::Notification::new(N::METHOD.to_string(), params));
}

pub fn log(kind: MessageType, message: String) {
    notify::<LogMessageNotification>(LogMessageParams { kind, message });
}

fn send(message: impl Into<Message>) {
    // An editor that has gone closes standard input too, which ends the server.
    _ = message.into().write(&mut io::stdout().lock());
}
