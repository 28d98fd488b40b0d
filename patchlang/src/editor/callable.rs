//! A uniform view of nodes, functions, blocks and figures, for signature help and hovers.

use velour_core::call::{Kind, Parameter};

use super::index::Index;
use super::markup::Paragraph;
use crate::doc_entry::{ArgumentNote, DocEntry, comment_above, on_one_line, written_parameters};
use crate::resolve::{CallForm, CallSite, Resolved, Role, Symbol};

/// One argument that a call can have.
pub(super) struct FormalParameter<'a> {
    pub name: &'a str,
    /// With its default.
    pub written: String,
    pub help: Vec<Paragraph>,
    pub kind: Option<Kind>,
}

impl<'a> Index<'a> {
    pub fn formals(&self, callee: Resolved<'a>) -> Vec<FormalParameter<'a>> {
        let bare = |name, written| FormalParameter { name, written, help: Vec::new(), kind: None };
        match callee {
            Resolved::BuiltIn(definition) => (definition.parameters.iter())
                .map(|parameter| FormalParameter {
                    help: vec![argument_help(parameter)],
                    kind: Some(parameter.kind),
                    ..bare(parameter.name, parameter.signature())
                })
                .collect(),
            Resolved::Declared(Symbol { role: Role::Block(block), .. }) => {
                let written = written_parameters(self.source_of(block.span).text(), block);
                let names = block.parameters.iter().map(|(name, _)| name.text.as_str());
                names.zip(written).map(|(name, written)| bare(name, written)).collect()
            }
            Resolved::Figure { arguments_kind, .. } => arguments_kind
                .parameters()
                .iter()
                .map(|&name| bare(name, format!("{name}:")))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The declaration, and then what is said of it.
    pub fn description(&self, meaning: Resolved<'a>) -> Vec<Paragraph> {
        match meaning {
            Resolved::BuiltIn(definition) => {
                DocEntry::of_definition(definition).paragraphs(Paragraph::Reference)
            }
            Resolved::BuiltInArgument(parameter) => {
                vec![Paragraph::Code(parameter.signature()), argument_help(parameter)]
            }
            Resolved::Constant((name, help, _)) => {
                DocEntry::of_constant(name, help).paragraphs(Paragraph::Reference)
            }
            Resolved::Figure { name, dimension, arguments_kind } => vec![
                Paragraph::Code(format!("{name}({}:)", arguments_kind.parameters().join(":, "))),
                Paragraph::Reference(format!("A measured figure: {}.", dimension.describe())),
            ],
            Resolved::Declared(symbol) => self.declaration(symbol),
        }
    }

    fn declaration(&self, symbol: Symbol<'a>) -> Vec<Paragraph> {
        const MAX_CODE_CHARS: usize = 100;
        let source = self.source_of(symbol.extent);
        let prose = if source.is_standard() { Paragraph::Reference } else { Paragraph::Plain };
        let keyword = match symbol.role {
            Role::Block(block) => return DocEntry::of_block(source, block).paragraphs(prose),
            Role::Input => "input ",
            Role::Output => "output ",
            Role::Let(_) => "let ",
            Role::Param(_) => "param ",
            Role::LoopVariable => "for ",
            Role::Signal | Role::Argument | Role::Alias => "",
        };
        let mut code = format!("{keyword}{}", on_one_line(self.written(symbol.extent)));
        if let Some((cut, _)) = code.char_indices().nth(MAX_CODE_CHARS) {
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
    pub(super) fn formal_at(&self, place: usize, formals: &[FormalParameter<'_>]) -> Option<usize> {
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
