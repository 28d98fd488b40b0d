//! The docs stay true.

use std::fs;

use crate::support::*;

#[test]
fn the_reference_is_what_the_definitions_give() {
    let generated = Sandbox::new().ok("doc --markdown").stdout;
    let is_current = generated == fs::read_to_string(repository("docs/reference.md")).unwrap();
    assert!(is_current, "run `velour doc --markdown > docs/reference.md`");
}

/// A snippet with no ports of its own gets `input dry` and `output wet: 2`.
#[test]
fn every_patch_in_the_docs_compiles() {
    let (sandbox, _) = examples();
    let mut count = 0;
    for page in files_in("docs", "md").into_iter().chain([repository("README.md")]) {
        for rest in fs::read_to_string(page).unwrap().split("```vel\n").skip(1) {
            let snippet = rest.split("```").next().unwrap();
            let has_ports = snippet.lines().any(|line| line.starts_with("output "));
            sandbox.compile(&if has_ports { snippet.into() } else { stereo(snippet) });
            if snippet.contains("\ntest \"") {
                sandbox.write("snippet.vel", snippet);
                sandbox.ok("test snippet.vel --update");
            }
            count += 1;
        }
    }
    assert!(count > velour_nodes::registry().iter().count());
}

#[test]
#[cfg(feature = "devices")]
fn the_commands_page_has_every_flag() {
    let (sandbox, page) =
        (Sandbox::new(), fs::read_to_string(repository("docs/commands.md")).unwrap());
    let overview = sandbox.ok("--help").stdout;
    let listed = overview.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let names = listed.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)).chain(["fit flutter"]) {
        assert!(page.contains(&format!("`velour {name}")), "{name}");
        let help = sandbox.ok(&format!("{name} --help")).stdout;
        for flag in
            help.split([' ', '[', '\n']).filter(|word| word.starts_with("--") && *word != "--help")
        {
            let flag = flag.trim_end_matches(['`', ',', '.', ']']);
            assert!(page.contains(flag), "{name} {flag}");
        }
    }
}

#[test]
fn links_lead_somewhere() {
    for page in files_in("docs", "md").into_iter().chain([repository("README.md")]) {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let file = link.split([')', '#']).next().unwrap();
            assert!(page.parent().unwrap().join(file).exists(), "{file} in {}", page.display());
        }
    }
}
