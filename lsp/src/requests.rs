//! Which requests are taken, and on which thread each is answered.

use gen_lsp_types::{
    LspRequestMethod as Method, Position, Range, ReferenceContext, TextDocumentIdentifier,
};
use lsp_server::ErrorCode;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::answers::RequestContext;
use crate::client::{Answer, ClientCapabilities, RequestError};

pub fn capabilities(client: ClientCapabilities) -> Value {
    let rename =
        if client.prepare_rename { json!({ "prepareProvider": true }) } else { true.into() };
    // A fix is an edit, which only a literal can carry.
    let code_actions = match client.code_action_literals {
        true => json!({ "codeActionKinds": ["quickfix"] }),
        false => false.into(),
    };
    json!({
        "positionEncoding": "utf-16",
        // Whole texts, so that one message that cannot be read spoils no later one.
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "completionProvider": { "triggerCharacters": [".", "\"", "/"] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","], "retriggerCharacters": [":"] },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "documentHighlightProvider": true,
        "renameProvider": rename,
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": code_actions,
        "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
    })
}

pub enum Query {
    Completion(Position),
    Signature(Position),
    Definition(Position),
    Highlights(Position),
    PrepareRename(Position),
    Outline,
    Formatting,
    QuickFixes(Range),
    Hover(Position),
    References(Position, ReferenceContext),
    Rename(Position, String),
}

/// What an answer can have to wait for.
pub enum RequestCost {
    Syntax,
    Evaluation,
    Search,
}

impl Query {
    pub fn read(method: &str, params: &Value) -> Answer<(TextDocumentIdentifier, Self)> {
        let position = || field(params, "position");
        let query = match Method::from(method) {
            Method::TextDocumentCompletion => Self::Completion(position()?),
            Method::TextDocumentSignatureHelp => Self::Signature(position()?),
            Method::TextDocumentDefinition => Self::Definition(position()?),
            Method::TextDocumentDocumentHighlight => Self::Highlights(position()?),
            Method::TextDocumentPrepareRename => Self::PrepareRename(position()?),
            Method::TextDocumentDocumentSymbol => Self::Outline,
            Method::TextDocumentFormatting => Self::Formatting,
            Method::TextDocumentCodeAction => Self::QuickFixes(field(params, "range")?),
            Method::TextDocumentHover => Self::Hover(position()?),
            Method::TextDocumentReferences => {
                Self::References(position()?, field(params, "context")?)
            }
            Method::TextDocumentRename => Self::Rename(position()?, field(params, "newName")?),
            _ => {
                return Err(RequestError(
                    ErrorCode::MethodNotFound,
                    format!("there is no `{method}`"),
                ));
            }
        };
        Ok((field(params, "textDocument")?, query))
    }

    pub fn cost(&self) -> RequestCost {
        match self {
            Self::Hover(_) => RequestCost::Evaluation,
            Self::References(..) | Self::Rename(..) => RequestCost::Search,
            _ => RequestCost::Syntax,
        }
    }

    pub fn answer(self, snapshot: &mut RequestContext) -> Answer<Value> {
        match self {
            Self::Completion(position) => value(snapshot.completion(position)),
            Self::Signature(position) => value(snapshot.signature_help(position)),
            Self::Definition(position) => value(snapshot.definition(position)),
            Self::Highlights(position) => value(snapshot.highlights(position)),
            Self::PrepareRename(position) => value(snapshot.prepare_rename(position)?),
            Self::Outline if snapshot.client_capabilities.symbol_trees => value(snapshot.outline()),
            Self::Outline => value(snapshot.flat_outline()),
            Self::Formatting => value(snapshot.formatting()),
            Self::QuickFixes(range) => value(snapshot.quick_fixes(range)),
            Self::Hover(position) => value(snapshot.hover(position)),
            Self::References(position, context) => value(snapshot.references(position, context)),
            Self::Rename(position, name) => value(snapshot.rename(position, &name)?),
        }
    }
}

pub fn field<T: DeserializeOwned>(params: &Value, name: &str) -> Answer<T> {
    T::deserialize(&params[name]).map_err(|error| {
        RequestError(ErrorCode::InvalidParams, format!("cannot read `{name}`: {error}"))
    })
}

fn value(answer: impl Serialize) -> Answer<Value> {
    serde_json::to_value(answer)
        .map_err(|error| RequestError(ErrorCode::InternalError, error.to_string()))
}
