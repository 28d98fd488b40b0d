//! Reads and parses a patch and every file that it uses.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use velour_core::Fault;

use crate::diagnostic::{Reporter, Span};
use crate::loader::Loader;
use crate::memo::Memo;
use crate::retired;
use crate::source::Source;
use crate::suggest::suggesting;
use crate::syntax::ast::{ImportPath, Name, Statement};
use crate::syntax::parse_file;

/// The standard module whose blocks need no `use`. They come after all other names.
pub const PRELUDE: &str = "std.signals";
const MAX_FILES: usize = 1000;
const MAX_IMPORT_DEPTH: usize = 64;

/// A parsed file.
pub(crate) struct Module {
    /// The same for all spellings of its path.
    key: PathBuf,
    pub source: usize,
    pub statements: Arc<[Statement]>,
    pub imports: Vec<Import>,
    pub is_prelude: bool,
}

pub(crate) struct Import {
    pub module: usize,
    pub alias: Option<Name>,
    pub is_standard: bool,
    pub span: Span,
}

/// How a statement with a syntax error is treated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ParseMode {
    Strict,
    /// As much as has been typed of it is kept, for an editor.
    Recovering,
}

/// The patch's modules, each after those that it uses, so that the patch itself is last.
pub(crate) fn load(
    source: Source,
    loader: &mut dyn Loader,
    memo: &mut Memo,
    reporter: &mut Reporter,
    mode: ParseMode,
) -> Vec<Module> {
    let mut search =
        ModuleSearch { mode, loader, memo, reporter, modules: Vec::new(), open: Vec::new() };
    search.add(normalised(Path::new(source.name())), source);
    search.modules
}

/// Adds the prelude before the patch, unless that uses it already.
pub(crate) fn with_prelude(
    mut modules: Vec<Module>,
    loader: &mut dyn Loader,
    memo: &mut Memo,
    reporter: &mut Reporter,
    mode: ParseMode,
) -> Vec<Module> {
    let patch = modules.pop();
    let open = patch.iter().map(|patch| patch.key.clone()).collect();
    let mut search = ModuleSearch { mode, loader, memo, reporter, modules, open };
    _ = search.import(&ImportPath::Standard(PRELUDE.into()), Span::default());
    search.modules.into_iter().chain(patch).collect()
}

struct ModuleSearch<'a> {
    mode: ParseMode,
    loader: &'a mut dyn Loader,
    memo: &'a mut Memo,
    reporter: &'a mut Reporter,
    modules: Vec<Module>,
    /// The keys of the files whose `use`s are being followed.
    open: Vec<PathBuf>,
}

impl ModuleSearch<'_> {
    fn add(&mut self, key: PathBuf, source: Source) -> usize {
        let source = self.reporter.add_source(source);
        let statements = self.parse(source);
        self.open.push(key.clone());
        let mut imports = Vec::new();
        for statement in statements.iter() {
            let Statement::Use { library, alias, span } = statement else { continue };
            match self.import(library, *span) {
                Ok(module) => imports.push(Import {
                    module,
                    alias: alias.clone(),
                    is_standard: matches!(library, ImportPath::Standard(_)),
                    span: *span,
                }),
                Err(fault) => _ = self.reporter.error(*span, fault),
            }
        }
        let is_prelude = self.reporter.source(source).is_built_in
            && self.reporter.source(source).name() == PRELUDE;
        self.open.pop();
        self.modules.push(Module { key, source, statements, imports, is_prelude });
        self.modules.len() - 1
    }

    /// A param that moves has the same text compiled many times a second.
    fn parse(&mut self, source: usize) -> Arc<[Statement]> {
        let text = self.reporter.source(source).clone();
        if self.mode == ParseMode::Recovering {
            return self.memo.recovered(source, text);
        }
        if let Some((_, statements)) = self.memo.parsed.get(&source).filter(|known| known.0 == text)
        {
            return statements.clone();
        }
        let statements: Arc<[Statement]> = parse_file(source, self.reporter).into();
        if self.reporter.is_empty() {
            self.memo.parsed.insert(source, (text, statements.clone()));
        }
        statements
    }

    fn import(&mut self, library: &ImportPath, span: Span) -> Result<usize, Fault> {
        let path = match library {
            ImportPath::Standard(name) => PathBuf::from(name),
            ImportPath::File(path) => self.reporter.source(span.source).folder().join(path),
        };
        if let Some(module) = self.known(&normalised(&path))? {
            return Ok(module);
        }
        if self.open.len() > MAX_IMPORT_DEPTH || self.modules.len() > MAX_FILES {
            return Err(Fault::new(format!(
                "a patch can use {MAX_FILES} files, nested {MAX_IMPORT_DEPTH} deep"
            )));
        }
        let source = match library {
            ImportPath::Standard(name) => self.standard(name)?,
            ImportPath::File(_) => self.loader.source(&path)?,
        };
        // The loader may have found it under another spelling.
        let key = normalised(Path::new(source.name()));
        Ok(self.known(&key)?.unwrap_or_else(|| self.add(key, source)))
    }

    fn known(&self, key: &Path) -> Result<Option<usize>, Fault> {
        let Some(first) = self.open.iter().position(|open| open == key) else {
            return Ok(self.modules.iter().position(|known| known.key == key));
        };
        let cycle = self.open[first..].iter().map(PathBuf::as_path).chain([key]);
        let cycle: Vec<String> = cycle.map(|path| path.display().to_string()).collect();
        Err(Fault::new(format!("these files use each other in a cycle: {}", cycle.join(" → ")))
            .hint("move what they share into a third file"))
    }

    fn standard(&self, name: &str) -> Result<Source, Fault> {
        let library = self.loader.standard_library();
        let Some((_, text)) = library.iter().find(|module| module.0 == name) else {
            let names: Vec<&str> = library.iter().map(|module| module.0).collect();
            let fault = Fault::new(format!("the standard library has no `{name}`"))
                .hint(format!("there are {}; a file of your own goes in quotes", names.join(", ")));
            return Err(suggesting(fault, name, names));
        };
        // An editor must not offer what is retired.
        Ok(match self.mode {
            ParseMode::Recovering => Source::standard(name, text),
            ParseMode::Strict => {
                Source::standard(name, &format!("{text}{}", retired::blocks_of(name)))
            }
        })
    }
}

/// The names of a standard module's blocks, without the cost of parsing it.
pub(crate) fn top_level_blocks(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.strip_prefix("block ")?.split('(').next())
}

/// `path` without `.` and `name/..`, so that one file under two spellings is one module.
pub fn normalised(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if result.file_name().is_some() => _ = result.pop(),
            other => result.push(other),
        }
    }
    result
}
