//! Nodes, functions, blocks and figures in the one form that help with a call needs.

use velour_core::call::{Kind, Parameter};

use super::index::Index;
use super::prose::Paragraph;
use crate::article::{ArgumentNote, Article, comment_above, on_one_line, written_parameters};
use crate::resolve::{CallForm, CallSite, Meaning, Role, Symbol};

/// One argument that a call can have.
pub(super) struct Formal<'a> {
    pub name: &'a str,
    /// With its default.
    pub written: String,
    pub help: Vec<Paragraph>,
    pub kind: Option<Kind>,
}

impl<'a> Index<'a> {
    pub fn formals(&self, callee: Meaning<'a>) -> Vec<Formal<'a>> {
        let bare = |name, written| Formal { name, written, help: Vec::new(), kind: None };
        match callee {
            Meaning::BuiltIn(definition) => (definition.parameters.iter())
                .map(|parameter| Formal {
                    help: vec![argument_help(parameter)],
                    kind: Some(parameter.kind),
                    ..bare(parameter.name, parameter.signature())
                })
                .collect(),
            Meaning::Declared(Symbol { role: Role::Block(block), .. }) => {
                let written = written_parameters(self.source_of(block.span).text(), block);
                let names = block.parameters.iter().map(|(name, _)| name.text.as_str());
                names.zip(written).map(|(name, written)| bare(name, written)).collect()
            }
            Meaning::Figure { tuning, .. } => {
                tuning.parameters().iter().map(|&name| bare(name, format!("{name}:"))).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The declaration, and then what is said of it.
    pub fn description(&self, meaning: Meaning<'a>) -> Vec<Paragraph> {
        match meaning {
            Meaning::BuiltIn(definition) => {
                Article::of_definition(definition).paragraphs(Paragraph::Reference)
            }
            Meaning::BuiltInArgument(parameter) => {
                vec![Paragraph::Code(parameter.signature()), argument_help(parameter)]
            }
            Meaning::Constant { name, help, .. } => {
                Article::of_constant(name, help).paragraphs(Paragraph::Reference)
            }
            Meaning::Figure { name, dimension, tuning } => vec![
                Paragraph::Code(format!("{name}({}:)", tuning.parameters().join(":, "))),
                Paragraph::Reference(format!("A measured figure: {}.", dimension.describe())),
            ],
            Meaning::Declared(symbol) => self.declaration(symbol),
        }
    }

    fn declaration(&self, symbol: Symbol<'a>) -> Vec<Paragraph> {
        const LONGEST_CODE: usize = 100;
        let source = self.source_of(symbol.extent);
        let prose = if source.is_standard() { Paragraph::Reference } else { Paragraph::Plain };
        let keyword = match symbol.role {
            Role::Block(block) => return Article::of_block(source, block).paragraphs(prose),
            Role::Input => "input ",
            Role::Output => "output ",
            Role::Let(_) => "let ",
            Role::Param(_) => "param ",
            Role::LoopVariable => "for ",
            Role::Signal | Role::Argument | Role::Alias => "",
        };
        let mut code = format!("{keyword}{}", on_one_line(self.written(symbol.extent)));
        if let Some((cut, _)) = code.char_indices().nth(LONGEST_CODE) {
            code.replace_range(cut.., "…");
        }
        let before = source.text()[..symbol.extent.start].trim_end_matches([' ', '\t']);
        let start = before.strip_suffix(keyword.trim()).unwrap_or(before).len();
        let help = match symbol.role {
            Role::Param(param) if param.help.is_some() => param.help.clone().unwrap_or_default(),
            _ => comment_above(source.text(), start).join("\n"),
        };
        vec![Paragraph::Code(code), prose(help)]
    }
}

fn argument_help(parameter: &Parameter) -> Paragraph {
    let ArgumentNote { kind, meaning, .. } = ArgumentNote::of(parameter);
    Paragraph::Reference(format!("{meaning} ({kind})"))
}

impl CallSite<'_> {
    /// Which of `formals` the argument at `place` gives. It need not have been written yet.
    pub(super) fn formal_at(&self, place: usize, formals: &[Formal<'_>]) -> Option<usize> {
        let arguments = &self.call.arguments;
        if let Some((Some(label), _)) = arguments.get(place) {
            return formals.iter().position(|formal| formal.name == label.text);
        }
        let unnamed = arguments.iter().take(place).filter(|(label, _)| label.is_none()).count();
        let next = unnamed + usize::from(self.form == CallForm::Piped);
        (next..formals.len()).find(|&formal| !self.names(formals[formal].name))
    }

    /// Whether one of its arguments has this label.
    pub fn names(&self, formal: &str) -> bool {
        self.call.arguments.iter().flat_map(|(label, _)| label).any(|label| label.text == formal)
    }
}
