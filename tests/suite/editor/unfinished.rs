//! No text makes the front end panic, or point outside of the text.

use std::ops::Range;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use velour_files::Notices;
use velour_lsp::editing::{DraftCompiler, Drafts};
use velour_patches::EXAMPLES;
use velour_patchlang::editor::fixes;
use velour_patchlang::{Source, format};

/// In the same process, since the server would hide a panic behind an error.
fn ask_everything(compiler: &mut DraftCompiler, text: &str, offset: usize) {
    let source = Source::new(Path::new("p.vel"), text);
    let (text, offset) = (source.text(), source.text().floor_char_boundary(offset));
    let is_inside =
        |bytes: Range<usize>| assert!(text.get(bytes.clone()).is_some(), "{bytes:?} in {text:?}");
    compiler.ask(&Drafts::new(), |queries| {
        is_inside(queries.completions(&source, offset).bytes);
        queries.signature(&source, offset);
        queries.definition(&source, offset);
        queries.hover(&source, offset).into_iter().for_each(|hover| is_inside(hover.bytes));
        queries.occurrences(&source).into_iter().for_each(|one| is_inside(one.bytes));
        for heading in queries.outline(&source) {
            assert!(
                heading.bytes.start <= heading.name_bytes.start
                    && heading.name_bytes.end <= heading.bytes.end
            );
            is_inside(heading.bytes);
        }
        let found = queries.quick_diagnostics(source.clone());
        found.iter().flat_map(fixes).for_each(|fix| is_inside(fix.edit.bytes));
    });
    if let Err(found) = format(&source) {
        assert!(!found[0].message.contains("formatter"), "{text}");
    }
}

#[test]
fn every_prefix_of_every_example() {
    std::thread::scope(|scope| {
        for half in EXAMPLES.chunks(EXAMPLES.len().div_ceil(2)) {
            scope.spawn(move || {
                let mut compiler = DraftCompiler::new(Notices::ignored());
                for (_, text) in half {
                    for end in (0..=text.len()).filter(|&end| text.is_char_boundary(end)) {
                        ask_everything(&mut compiler, &text[..end], end);
                    }
                }
            });
        }
    });
}

const SCRAPS: [&str; 36] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "\"",
    "“",
    "#",
    "\n",
    "\n    ",
    ",",
    ":",
    "=",
    "->",
    "→",
    ".",
    "..",
    ";",
    "-",
    "😀",
    "é",
    " if ",
    " else ",
    " for ",
    " in ",
    "\nblock ",
    "\nlet ",
    "\nreturn ",
    "\ntest ",
    "\nuse ",
    " as ",
    "//",
    "0,7",
    "1e",
    "\r",
];

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn examples_with_scraps_typed_into_them(
        example in 0..EXAMPLES.len(),
        edits in prop::collection::vec((0.0..1.0, 0..12_usize, 0..SCRAPS.len()), 1..6),
    ) {
        thread_local!(static COMPILER: std::cell::RefCell<DraftCompiler> = DraftCompiler::new(Notices::ignored()).into());
        let (mut text, mut cursor) = (EXAMPLES[example].1.to_owned(), 0);
        for (share, removed, scrap) in edits {
            let start = text.floor_char_boundary((share * text.len() as f64) as usize);
            text.replace_range(start..text.floor_char_boundary(start + removed), SCRAPS[scrap]);
            cursor = start + SCRAPS[scrap].len();
        }
        COMPILER.with_borrow_mut(|compiler| ask_everything(compiler, &text, cursor));
    }
}

#[test]
fn texts_at_the_limits_are_answered() {
    let mut client = super::client::Client::start();
    for text in [
        format!("a = {}", "(".repeat(5000)),
        format!("a = {}1", "-[f(".repeat(49)),
        format!("a = {}", "if x { ".repeat(200)),
        format!("a = b{}", " -> for k in 0..9 { f(".repeat(60)),
        "block a(x) {\n".repeat(300),
        format!("a = 1{}", " + 1".repeat(20_000)),
        "a = ) ] , ->\n".repeat(3000),
        "use \"p.vel\"\nuse \"/dev/stdin\"\nuse \".\"\nblock f(x) { return f(x) }\nlet a = f(1"
            .into(),
    ] {
        client.type_in("p.vel", &text);
        for method in
            ["completion", "signatureHelp", "hover", "definition", "documentSymbol", "formatting"]
        {
            client.ask(method);
        }
    }
}
