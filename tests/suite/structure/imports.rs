//! Which of a crate's files import which, with re-exports followed to where a name is defined.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Item, UseTree, Visibility};

/// The segments of a path; for a module, from the crate's root.
pub type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    /// What each name that a `use` brings in stands for.
    aliases: BTreeMap<String, Segments>,
    /// The paths that its own code needs. A name that it only passes on is not among them.
    needs: Vec<Segments>,
}

pub struct Crate(BTreeMap<Segments, Module>);

impl Crate {
    pub fn read(root: &Path) -> Self {
        let mut found = Self(BTreeMap::new());
        found.add(Vec::new(), root, root.parent().unwrap());
        found
    }

    /// Pairs of a module and another that it imports.
    pub fn imports(&self) -> BTreeSet<(Segments, Segments)> {
        let of_one = |(name, module): (&Segments, &Module)| {
            let targets = module.needs.iter().map(|path| self.home(name.clone(), path));
            targets.map(|target| (name.clone(), target)).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(of_one).filter(|(from, to)| from != to).collect()
    }

    fn add(&mut self, name: Segments, file: &Path, folder: &Path) {
        let mut module = Module::default();
        for item in syn::parse_file(&std::fs::read_to_string(file).unwrap()).unwrap().items {
            match item {
                Item::Mod(child) if child.content.is_none() => {
                    let inner = folder.join(child.ident.to_string());
                    let file = Some(inner.with_extension("rs")).filter(|file| file.exists());
                    let name = [&name[..], &[child.ident.to_string()]].concat();
                    self.add(name, &file.unwrap_or(inner.join("mod.rs")), &inner);
                }
                Item::Mod(child) if child.ident == "tests" => {}
                Item::Use(import) => {
                    for (alias, path) in leaves(&import.tree, &[]) {
                        let is_private = matches!(import.vis, Visibility::Inherited);
                        module.needs.extend(is_private.then(|| path.clone()));
                        module.aliases.insert(alias, path);
                    }
                }
                other => paths_in(other.to_token_stream(), &mut module.needs),
            }
        }
        // These alone are visibilities.
        module.needs.retain(|path| *path != ["super"] && *path != ["crate"]);
        self.0.insert(name, module);
    }

    /// The module that defines what `path` means in `module`; for what is foreign, that module.
    fn home(&self, mut module: Segments, path: &[String]) -> Segments {
        for (index, segment) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            let alias = self.0[&module].aliases.get(segment).filter(|alias| alias[0] != *segment);
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) && path.len() > 1 => module = child,
                _ => {
                    let Some(alias) = alias else { break };
                    return self.home(module, &[alias, &path[index + 1..]].concat());
                }
            }
        }
        module
    }
}

/// Each name that a `use` brings in, and its path.
fn leaves(tree: &UseTree, prefix: &[String]) -> Vec<(String, Segments)> {
    let with = |last: &dyn ToString| [prefix, &[last.to_string()]].concat();
    match tree {
        UseTree::Path(path) => leaves(&path.tree, &with(&path.ident)),
        UseTree::Name(name) if name.ident == "self" => {
            vec![(prefix[prefix.len() - 1].clone(), prefix.to_vec())]
        }
        UseTree::Name(name) => vec![(name.ident.to_string(), with(&name.ident))],
        UseTree::Rename(name) => vec![(name.rename.to_string(), with(&name.ident))],
        UseTree::Glob(_) => vec![("*".into(), with(&"*"))],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| leaves(tree, prefix)).collect(),
    }
}

/// Every `a::b::c` and every lone name, inside macros too.
fn paths_in(tokens: TokenStream, found: &mut Vec<Segments>) {
    let mut colons = 0;
    for token in tokens {
        match &token {
            TokenTree::Punct(mark) if mark.as_char() == ':' => {
                colons += 1;
                continue;
            }
            TokenTree::Ident(name) if colons == 2 => {
                found.last_mut().unwrap().push(name.to_string())
            }
            TokenTree::Ident(name) => found.push(vec![name.to_string()]),
            TokenTree::Group(group) => paths_in(group.stream(), found),
            _ => {}
        }
        colons = 0;
    }
}
