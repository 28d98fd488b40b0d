//! Each request, put to the compiler's front end and answered in the protocol's form.

use std::collections::HashMap;
use std::sync::Arc;

use gen_lsp_types::{self as lsp, Position, Range};
use lsp_server::ErrorCode;
use velour_core::Fault;
use velour_patchlang::editor::{Occurrence, OutlineItem, Paragraph, Queries, SymbolKind, fixes};
use velour_patchlang::{Source, format};

use crate::client::{Answer, ClientCapabilities, RequestError};
use crate::completion;
use crate::diagnostics::PublishedDiagnostic;
use crate::documents::{Document, Documents};
use crate::editing::{DraftCompiler, Workspace};
use crate::positions::PositionMap;

/// All that an answer needs, as it was when the request came.
pub struct RequestContext {
    pub document: Arc<Document>,
    pub documents: Documents,
    pub compiler: DraftCompiler,
    pub client_capabilities: ClientCapabilities,
    pub findings: Vec<PublishedDiagnostic>,
}

impl RequestContext {
    pub fn hover(&mut self, position: Position) -> Option<lsp::Hover> {
        let mut hover =
            self.ask_at(position, |queries, source, offset| queries.hover(source, offset))?;
        let verdict = self.compiler.verdict_at(&self.document.source, &hover.bytes);
        hover.paragraphs.extend(verdict.map(|verdict| Paragraph::Plain(verdict.into())));
        Some(lsp::Hover {
            contents: lsp::Contents::MarkupContent(
                self.client_capabilities.hover.content(&hover.paragraphs)?,
            ),
            range: Some(self.document.page().range(hover.bytes)),
        })
    }

    pub fn completion(&mut self, position: Position) -> lsp::CompletionList {
        let found =
            self.ask_at(position, |queries, source, offset| queries.completions(source, offset));
        let typed = &self.document.source.text()[found.bytes.clone()];
        completion::listed(found, &self.document.page(), typed, self.client_capabilities.completion)
    }

    pub fn signature_help(&mut self, position: Position) -> Option<lsp::SignatureHelp> {
        let found =
            self.ask_at(position, |queries, source, offset| queries.signature(source, offset))?;
        let documentation = |help| {
            self.client_capabilities.signature.content(help).map(lsp::Documentation::MarkupContent)
        };
        let column = |offset: usize| found.written[..offset].encode_utf16().count() as u32;
        let parameters = found.arguments.iter().map(|(bytes, help)| lsp::ParameterInformation {
            label: match self.client_capabilities.label_offsets {
                true => {
                    lsp::ParameterInformationLabel::Tuple((column(bytes.start), column(bytes.end)))
                }
                false => {
                    lsp::ParameterInformationLabel::String(found.written[bytes.clone()].into())
                }
            },
            documentation: documentation(help),
        });
        let (active_parameter, has_parameters) = match found.active {
            Some(active) => (Some(lsp::ActiveParameter::Int(active as u32)), true),
            None if self.client_capabilities.no_active_parameter => {
                (Some(lsp::ActiveParameter::Null), true)
            }
            // Any other client would mark the first.
            None => (None, false),
        };
        let signature = lsp::SignatureInformation {
            label: found.written.clone(),
            documentation: documentation(&found.help),
            parameters: has_parameters.then(|| parameters.collect()),
            active_parameter: None,
        };
        Some(lsp::SignatureHelp {
            signatures: vec![signature],
            active_signature: Some(0),
            active_parameter,
        })
    }

    pub fn definition(&mut self, position: Position) -> Option<lsp::Location> {
        let found =
            self.ask_at(position, |queries, source, offset| queries.definition(source, offset))?;
        let (source, bytes) = found.in_source();
        Some(self.documents.page_of(source).location(bytes))
    }

    pub fn highlights(&mut self, position: Position) -> Vec<lsp::DocumentHighlight> {
        let found = self.search(position, |workspace, source, offset| {
            workspace.references_within(source, offset)
        });
        let page = self.document.page();
        let highlight = |one: Occurrence| lsp::DocumentHighlight {
            range: page.range(one.bytes),
            kind: Some(match one.is_declaration {
                true => lsp::DocumentHighlightKind::Write,
                false => lsp::DocumentHighlightKind::Read,
            }),
        };
        found.into_iter().map(highlight).collect()
    }

    pub fn references(
        &mut self,
        position: Position,
        context: lsp::ReferenceContext,
    ) -> Vec<lsp::Location> {
        let mut locations = Vec::new();
        for file in
            self.search(position, |workspace, source, offset| workspace.references(source, offset))
        {
            let page = self.documents.page_of(&file.source);
            let wanted = file
                .occurrences
                .into_iter()
                .filter(|one| context.include_declaration || !one.is_declaration);
            locations.extend(wanted.map(|one| page.location(one.bytes)));
        }
        locations
    }

    pub fn prepare_rename(&mut self, position: Position) -> Answer<Range> {
        let found =
            self.search(position, |workspace, source, offset| workspace.renamable(source, offset));
        Ok(self.document.page().range(found.map_err(refusal)?.bytes))
    }

    pub fn rename(&mut self, position: Position, name: &str) -> Answer<lsp::WorkspaceEdit> {
        let files = self
            .search(position, |workspace, source, offset| workspace.rename(source, offset, name));
        let mut changes = HashMap::new();
        for file in files.map_err(refusal)? {
            let page = self.documents.page_of(&file.source);
            let edits = file.occurrences.into_iter().map(|one| page.edit(one.bytes, name));
            changes.insert(page.uri.clone(), edits.collect());
        }
        Ok(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() })
    }

    pub fn outline(&mut self) -> Vec<lsp::DocumentSymbol> {
        let headings =
            self.ask_at(Position::default(), |queries, source, _| queries.outline(source));
        symbols(headings, &self.document.page(), self.client_capabilities)
    }

    #[expect(deprecated, reason = "the protocol's type has that field")]
    pub fn flat_outline(&mut self) -> Vec<lsp::SymbolInformation> {
        let mut pending: Vec<_> = self.outline().into_iter().rev().map(|one| (one, None)).collect();
        let (uri, mut flat) = (self.document.page().uri.clone(), Vec::new());
        while let Some((symbol, container_name)) = pending.pop() {
            let lsp::DocumentSymbol { name, kind, range, children, .. } = symbol;
            let children = children.into_iter().flatten().rev();
            pending.extend(children.map(|child| (child, Some(name.clone()))));
            flat.push(lsp::SymbolInformation {
                base_symbol_information: lsp::BaseSymbolInformation {
                    name,
                    kind,
                    tags: None,
                    container_name,
                },
                deprecated: None,
                location: lsp::Location { uri: uri.clone(), range },
            });
        }
        flat
    }

    /// A text that does not parse is left as it is; its errors are shown already.
    pub fn formatting(&self) -> Option<Vec<lsp::TextEdit>> {
        let (before, after) = (self.document.source.text(), format(&self.document.source).ok()?);
        Some(
            (after != before)
                .then(|| self.document.page().edit(0..before.len(), &after))
                .into_iter()
                .collect(),
        )
    }

    pub fn quick_fixes(&self, range: Range) -> Vec<lsp::CodeAction> {
        let (page, mut actions) = (self.document.page(), Vec::new());
        let is_there = |finding: &&PublishedDiagnostic| {
            let own = finding.shown.range;
            self.client_capabilities.code_action_literals
                && own.start.line <= range.end.line
                && range.start.line <= own.end.line
                && !finding.diagnostic.location.in_source().0.is_standard()
        };
        for finding in self.findings.iter().filter(is_there) {
            let fixes = fixes(&finding.diagnostic);
            let is_preferred = Some(fixes.len() == 1);
            actions.extend(fixes.into_iter().map(|fix| {
                let changes = [(page.uri.clone(), vec![page.edit(fix.edit.bytes, &fix.edit.text)])];
                lsp::CodeAction {
                    title: fix.title,
                    kind: Some(lsp::CodeActionKind::QuickFix),
                    diagnostics: Some(vec![finding.shown.clone()]),
                    is_preferred,
                    edit: Some(lsp::WorkspaceEdit {
                        changes: Some(changes.into()),
                        ..Default::default()
                    }),
                    ..Default::default()
                }
            }));
        }
        actions
    }

    fn ask_at<T>(
        &mut self,
        position: Position,
        query: impl FnOnce(&mut Queries<'_>, &Source, usize) -> T,
    ) -> T {
        let (source, offset) = (&self.document.source, self.document.page().offset(position));
        self.compiler.ask(&self.documents.drafts(), |queries| query(queries, source, offset))
    }

    fn search<T>(
        &mut self,
        position: Position,
        query: impl FnOnce(&mut Workspace<'_>, &Arc<Source>, usize) -> T,
    ) -> T {
        let (folders, drafts) = (&self.documents.folders, &self.documents.drafts());
        let workspace = &mut Workspace { folders, drafts, compiler: &mut self.compiler };
        query(workspace, &self.document.source, self.document.page().offset(position))
    }
}

fn refusal(fault: Fault) -> RequestError {
    RequestError(ErrorCode::RequestFailed, fault.message)
}

#[expect(deprecated, reason = "the protocol's type has that field")]
fn symbols(
    headings: Vec<OutlineItem>,
    page: &PositionMap<'_>,
    client: ClientCapabilities,
) -> Vec<lsp::DocumentSymbol> {
    let symbol = |heading: OutlineItem| lsp::DocumentSymbol {
        name: heading.name,
        detail: Some(heading.detail).filter(|detail| !detail.is_empty()),
        kind: match heading.kind {
            SymbolKind::Port => lsp::SymbolKind::Interface,
            SymbolKind::Value => lsp::SymbolKind::Constant,
            SymbolKind::Param => lsp::SymbolKind::Property,
            SymbolKind::Block => lsp::SymbolKind::Function,
            SymbolKind::Module => lsp::SymbolKind::Module,
            SymbolKind::Preset => lsp::SymbolKind::Enum,
            SymbolKind::Test if client.event_symbols => lsp::SymbolKind::Event,
            SymbolKind::Test => lsp::SymbolKind::Method,
            _ => lsp::SymbolKind::Variable,
        },
        tags: None,
        deprecated: None,
        range: page.range(heading.bytes),
        selection_range: page.range(heading.name_bytes),
        children: Some(symbols(heading.children, page, client))
            .filter(|children| !children.is_empty()),
    };
    headings.into_iter().map(symbol).collect()
}
