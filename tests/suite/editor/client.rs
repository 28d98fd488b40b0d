//! An editor's side of the protocol, with its own count of UTF-16 columns.

use std::collections::HashMap;
use std::io::BufReader;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::*;

/// Where the cursor is, in a text that a test types.
pub const CURSOR: char = '‸';
const GIVING_UP: Duration = Duration::from_secs(120);

pub struct Client {
    pub sandbox: Sandbox,
    pub server: Child,
    messages: Receiver<Message>,
    /// Each `publishDiagnostics` that has come and not been taken.
    pub published: Vec<Value>,
    pub texts: HashMap<String, String>,
    cursor: Value,
    count: i32,
}

impl Client {
    /// With all the capabilities that the server makes use of.
    pub fn start() -> Self {
        let markdown = json!(["markdown"]);
        Self::offering(json!({"textDocument": {
            "hover": {"contentFormat": markdown},
            "completion": {"completionItem": {"documentationFormat": markdown}},
            "signatureHelp": {"signatureInformation": {
                "documentationFormat": markdown,
                "parameterInformation": {"labelOffsetSupport": true},
                "noActiveParameterSupport": true,
            }},
            "documentSymbol": {
                "hierarchicalDocumentSymbolSupport": true,
                "symbolKind": {"valueSet": (1..=26).collect::<Vec<_>>()},
            },
            "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}},
            "rename": {"prepareSupport": true},
        }}))
        .0
    }

    /// Also gives the server's capabilities.
    pub fn offering(capabilities: Value) -> (Self, Value) {
        let sandbox = Sandbox::new();
        let mut command = sandbox.velour(&format!("lsp --clientProcessId={}", std::process::id()));
        for folder in ["XDG_CACHE_HOME", "LOCALAPPDATA", "HOME"] {
            command.env(folder, sandbox.path(".cache"));
        }
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) =
            (BufReader::new(server.stdout.take().unwrap()), mpsc::channel());
        thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output) {
                _ = sender.send(message);
            }
        });
        let (published, texts, cursor) = Default::default();
        let mut client = Self { sandbox, server, messages, published, texts, cursor, count: 0 };
        let params = json!({"rootUri": client.uri(""), "capabilities": capabilities});
        let answer = client.request("initialize", params).unwrap();
        client.notify("initialized", json!({}));
        (client, answer["capabilities"].clone())
    }

    pub fn uri(&self, name: &str) -> String {
        let path = self.sandbox.path(name).display().to_string().replace('\\', "/");
        format!("file:///{}", path.trim_start_matches('/').replace(' ', "%20"))
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        let message = Message::from(Notification::new(method.into(), params));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, String> {
        self.count += 1;
        let message = Message::from(Request::new(self.count.into(), method.into(), params));
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    fn receive(&mut self) -> Message {
        let message = self.messages.recv_timeout(GIVING_UP).unwrap();
        if let Message::Notification(note) = &message
            && note.method == "textDocument/publishDiagnostics"
        {
            self.published.push(note.params.clone());
        }
        message
    }

    /// Opens or changes a file, and saves nothing.
    pub fn type_in(&mut self, name: &str, marked: &str) -> &mut Self {
        let (uri, text) = (self.uri(name), marked.replace(CURSOR, ""));
        let before = marked.split(CURSOR).next().unwrap();
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({"line": before.matches('\n').count(), "character": column});
        self.cursor = json!({"textDocument": {"uri": uri}, "position": position});
        self.count += 1;
        let named =
            json!({"uri": uri, "version": self.count, "languageId": "velour", "text": text});
        let method = if self.texts.contains_key(&uri) { "didChange" } else { "didOpen" };
        let params = json!({"textDocument": named, "contentChanges": [{"text": text}]});
        self.notify(&format!("textDocument/{method}"), params);
        self.texts.insert(uri, text);
        self
    }

    /// A request at the cursor.
    pub fn try_to(&mut self, method: &str, more: Value) -> Result<Value, String> {
        let mut params = self.cursor.clone();
        params.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn ask(&mut self, method: &str) -> Value {
        self.try_to(method, json!({})).unwrap()
    }

    /// The next diagnostics of a file for which `is_wanted` holds.
    pub fn diagnostics_when(
        &mut self,
        name: &str,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> Vec<Value> {
        let uri = self.uri(name);
        loop {
            let is_it = |params: &Value| params["uri"] == uri && is_wanted(params);
            if let Some(place) = self.published.iter().position(is_it) {
                return self.published.remove(place)["diagnostics"].as_array().unwrap().clone();
            }
            self.receive();
        }
    }

    /// Types a text, and waits until it has `count` diagnostics.
    pub fn diagnose(&mut self, name: &str, text: &str, count: usize) -> Vec<Value> {
        let version = self.type_in(name, text).count;
        self.diagnostics_when(name, |params| {
            params["version"] == version && number(params) == count
        })
    }

    /// As the editor has it, or else as the disk does.
    pub fn text_of(&self, uri: &Value) -> String {
        let uri = uri.as_str().unwrap();
        let path = uri.trim_start_matches(if cfg!(windows) { "file:///" } else { "file://" });
        let on_disk = || std::fs::read_to_string(path.replace("%20", " ")).unwrap();
        self.texts.get(uri).cloned().unwrap_or_else(on_disk)
    }

    /// The file's name and the line, with the range in `«»`.
    pub fn show(&self, location: &Value) -> String {
        let marked = marked(&self.text_of(&location["uri"]), &location["range"]);
        let line = marked.lines().find(|line| line.contains('«')).unwrap();
        format!(
            "{}: {}",
            location["uri"].as_str().unwrap().rsplit('/').next().unwrap(),
            line.trim()
        )
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // Wine 8 can hang in a process that ends by itself while its threads work.
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

pub fn number(params: &Value) -> usize {
    params["diagnostics"].as_array().unwrap().len()
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let units: Vec<u16> = text[start..].encode_utf16().take(column).collect();
    let before = String::from_utf16(&units).unwrap();
    assert!(units.len() == column && !before.contains('\n'), "{position} is outside of {text:?}");
    start + before.len()
}

pub fn marked(text: &str, range: &Value) -> String {
    let (start, end) = (offset(text, &range["start"]), offset(text, &range["end"]));
    format!("{}«{}»{}", &text[..start], &text[start..end], &text[end..])
}

pub fn edited(text: &str, edits: &Value) -> String {
    let bytes =
        |edit: &Value| offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]);
    let mut edits: Vec<&Value> = edits.as_array().unwrap().iter().collect();
    edits.sort_by_key(|edit| bytes(edit).start);
    let mut result = text.to_owned();
    for edit in edits.into_iter().rev() {
        result.replace_range(bytes(edit), edit["newText"].as_str().unwrap());
    }
    result
}
