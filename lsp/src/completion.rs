//! Completions in the protocol's form, with the names of files.

use std::fs;

use gen_lsp_types::{
    CompletionItem, CompletionItemKind as Icon, CompletionItemTextEdit, CompletionList,
    Documentation,
};
use velour_files::search::is_patch_name;
use velour_patchlang::editor::{Completions, FileCompletions, FileKind, SymbolKind};

use crate::client::Markup;
use crate::positions::PositionMap;

const MAX_FILES: usize = 2000;

pub fn listed(
    completions: Completions,
    page: &PositionMap<'_>,
    typed: &str,
    markup: Markup,
) -> CompletionList {
    let Completions { bytes, items, files } = completions;
    let item = |label: String, text: &str, icon| CompletionItem {
        label,
        kind: Some(icon),
        text_edit: Some(CompletionItemTextEdit::TextEdit(page.edit(bytes.clone(), text))),
        ..Default::default()
    };
    let names = items.into_iter().map(|one| CompletionItem {
        detail: Some(one.detail).filter(|detail| !detail.is_empty()),
        documentation: markup.content(&one.help).map(Documentation::MarkupContent),
        additional_text_edits: one.import.map(|edit| vec![page.edit(edit.bytes, &edit.text)]),
        ..item(one.label, &one.text, icon_of(one.kind))
    });
    let files = files.iter().flat_map(|files| entries(files, typed));
    let files = files.map(|(name, icon)| item(name.clone(), &name.replace('"', "\"\""), icon));
    let ranked = |(rank, item)| CompletionItem { sort_text: Some(format!("{rank:05}")), ..item };
    let items = names.chain(files).enumerate().map(ranked).collect();
    // Blocks that need a `use` come only once their first letters are typed.
    CompletionList { is_incomplete: true, items, ..Default::default() }
}

fn entries(files: &FileCompletions, typed: &str) -> Vec<(String, Icon)> {
    let paths =
        fs::read_dir(&files.folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let typed = typed.to_lowercase();
    let mut entries: Vec<(String, Icon)> = paths
        .filter_map(|path| {
            let name = path.file_name()?.to_str()?;
            let is_hidden = name.starts_with('.') && !typed.starts_with('.');
            (!is_hidden).then_some(())?;
            match path.is_dir() {
                true => Some((format!("{name}/"), Icon::Folder)),
                false => (is_patch_name(&path) == (files.kind == FileKind::Patch))
                    .then(|| (name.into(), Icon::File)),
            }
        })
        .collect();
    entries
        .sort_by_cached_key(|(name, _)| (!name.to_lowercase().starts_with(&typed), name.clone()));
    entries.truncate(MAX_FILES);
    entries
}

fn icon_of(kind: SymbolKind) -> Icon {
    match kind {
        SymbolKind::Port => Icon::Interface,
        SymbolKind::Signal => Icon::Variable,
        SymbolKind::Value => Icon::Constant,
        SymbolKind::Param => Icon::Property,
        SymbolKind::Block | SymbolKind::Node | SymbolKind::Function => Icon::Function,
        SymbolKind::Argument => Icon::Field,
        SymbolKind::Choice => Icon::EnumMember,
        SymbolKind::Module => Icon::Module,
        SymbolKind::Preset | SymbolKind::Test | SymbolKind::Keyword => Icon::Keyword,
    }
}
