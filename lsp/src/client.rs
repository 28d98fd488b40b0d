//! The editor at the other end: what it can show, and how it is written to.

use std::io;

use gen_lsp_types::{
    LogMessageNotification, LogMessageParams, MarkupContent, MarkupKind, MessageType, Notification,
    SymbolKind,
};
use lsp_server::{ErrorCode, Message, RequestId, Response};
use serde_json::{Value, json};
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
    /// Whether a signature's parameters can be given by their offsets in its label.
    pub label_offsets: bool,
    /// Whether a signature can have no active parameter.
    pub no_active_parameter: bool,
    pub symbol_trees: bool,
    /// Whether it takes the kinds of symbol that the protocol's first version lacks.
    pub event_symbols: bool,
    pub code_action_literals: bool,
    pub prepare_rename: bool,
}

#[derive(Clone, Copy, Default)]
pub enum Markup {
    Markdown,
    #[default]
    Plain,
}

impl ClientCapabilities {
    pub fn of(initialization: &Value) -> Self {
        let get =
            |path: &str| initialization.pointer(&format!("/capabilities/textDocument/{path}"));
        let is_true = |path: &str| get(path).is_some_and(|value| *value == true);
        let lists = |path: &str, item: Value| {
            get(path).and_then(Value::as_array).is_some_and(|items| items.contains(&item))
        };
        let markup =
            |path| if lists(path, "markdown".into()) { Markup::Markdown } else { Markup::Plain };
        Self {
            hover: markup("hover/contentFormat"),
            completion: markup("completion/completionItem/documentationFormat"),
            signature: markup("signatureHelp/signatureInformation/documentationFormat"),
            label_offsets: is_true(
                "signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            no_active_parameter: is_true(
                "signatureHelp/signatureInformation/noActiveParameterSupport",
            ),
            symbol_trees: is_true("documentSymbol/hierarchicalDocumentSymbolSupport"),
            event_symbols: lists("documentSymbol/symbolKind/valueSet", json!(SymbolKind::Event)),
            code_action_literals: get("codeAction/codeActionLiteralSupport")
                .is_some_and(Value::is_object),
            prepare_rename: is_true("rename/prepareSupport"),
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
