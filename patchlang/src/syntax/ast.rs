//! The syntax tree. Chains are flat lists, so its depth follows the brackets and not the length.

use velour_core::data::Quantity;

use crate::diagnostic::Span;

/// Its text is empty where it stands in for what has not been typed yet.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A name, or `alias.name`.
#[derive(Debug)]
pub struct Path {
    pub alias: Option<Name>,
    pub name: Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortSide {
    Input,
    Output,
}

#[derive(Debug)]
pub enum ImportPath {
    /// With its prefix: `std.reverb`.
    Standard(String),
    File(String),
}

#[derive(Debug)]
pub enum Statement {
    /// `fallback` is the input that feeds this one while nothing is connected to it.
    Port {
        direction: PortSide,
        name: Name,
        width: Option<Expression>,
        fallback: Option<Path>,
    },
    Signal {
        name: Name,
        definition: Expression,
    },
    Let {
        name: Name,
        value: Expression,
    },
    Param(ParamDeclaration),
    Block(Block),
    Use {
        library: ImportPath,
        alias: Option<Name>,
        span: Span,
    },
    Rate(Expression),
    Require {
        condition: Expression,
        message: Expression,
    },
    Preset(PresetBlock),
    Test(TestBlock),
}

#[derive(Debug)]
pub struct ParamDeclaration {
    pub name: Name,
    pub default: Expression,
    /// What follows `in`: a range, or a list of choices.
    pub allowed: Option<Box<Expression>>,
    /// The comment on its line.
    pub help: Option<String>,
}

#[derive(Debug)]
pub struct PresetBlock {
    pub name: String,
    pub title: Span,
    pub span: Span,
    pub settings: Vec<(Name, Expression)>,
}

#[derive(Debug)]
pub struct TestBlock {
    pub name: String,
    pub title: Span,
    pub span: Span,
    pub clauses: Vec<(Span, Clause)>,
}

#[derive(Debug)]
pub enum Clause {
    Set(Name, Expression),
    Automate(Name, Expression),
    Rate(Expression),
    Stimulus(Name),
    File(String),
    Length(Expression),
    Golden { file: Option<String>, tolerance: Option<Expression> },
    Stability { is_lossless: bool },
    Figure(Box<FigureClause>),
}

impl Clause {
    pub fn is_expectation(&self) -> bool {
        matches!(self, Self::Golden { .. } | Self::Stability { .. } | Self::Figure(_))
    }

    /// What a test can say only once.
    pub fn subject(&self) -> Option<String> {
        Some(match self {
            Self::Set(name, _) => format!("set {}", name.text),
            Self::Automate(name, _) => format!("automate {}", name.text),
            Self::Rate(_) => "rate".into(),
            Self::Stimulus(_) | Self::File(_) => "input".into(),
            Self::Length(_) => "length".into(),
            Self::Golden { .. } => "expect golden".into(),
            Self::Stability { .. } => "expect stable` or `expect lossless".into(),
            Self::Figure(_) => return None,
        })
    }
}

/// `t30(1kHz) == 2s within 5%`.
#[derive(Debug)]
pub struct FigureClause {
    pub call: Call,
    pub comparison: Relation,
    pub value: Expression,
    pub tolerance: Option<Tolerance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

#[derive(Debug)]
pub enum Tolerance {
    Percent(Quantity),
    Amount(Expression),
}

pub fn presets(statements: &[Statement]) -> impl Iterator<Item = &PresetBlock> {
    statements.iter().filter_map(|statement| {
        if let Statement::Preset(preset) = statement { Some(preset) } else { None }
    })
}

pub fn tests(statements: &[Statement]) -> impl Iterator<Item = &TestBlock> {
    statements.iter().filter_map(|statement| {
        if let Statement::Test(test) = statement { Some(test) } else { None }
    })
}

#[derive(Debug)]
pub struct Block {
    pub name: Name,
    pub span: Span,
    pub parameters: Vec<(Name, Option<Expression>)>,
    pub statements: Vec<Statement>,
    pub result: Expression,
}

#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Quantity(Quantity),
    Bool(bool),
    Text(String),
    Name(Path),
    Call(Call),
    List(Vec<Expression>),
    Comprehension(Box<Expression>, Box<ForClause>),
    Curve(Vec<(Expression, Expression)>),
    Range(Box<Expression>, Box<Expression>),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    /// Operators applied from left to right, each with its own span.
    Binary(Box<Expression>, Vec<(BinaryOperator, Span, Expression)>),
    Suffixed(Box<Expression>, Vec<Suffix>),
    /// Conditions with their branches, and the last `else`.
    If(Vec<(Expression, Expression)>, Box<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
    And,
    Or,
}

impl BinaryOperator {
    pub fn is_ordering(self) -> bool {
        matches!(self, Self::Less | Self::AtMost | Self::AtLeast | Self::Greater)
    }
}

#[derive(Debug)]
pub enum Suffix {
    Index(Expression),
    Step(ChainStep),
}

/// What can follow `->`.
#[derive(Debug)]
pub enum ChainStep {
    Call(Call),
    Series(ForClause, Vec<ChainStep>),
    If(Vec<(Expression, Vec<ChainStep>)>, Vec<ChainStep>),
}

/// `for variable in items`.
#[derive(Debug)]
pub struct ForClause {
    pub variable: Name,
    pub items: Expression,
}

#[derive(Debug)]
pub struct Call {
    pub callee: Path,
    pub arguments: Vec<(Option<Name>, Expression)>,
    pub span: Span,
}

impl Call {
    /// The place among the written arguments of the one for the parameter `name`, which can also be
    /// given without its name if it has a `position`.
    pub fn find(&self, name: &str, position: Option<usize>, is_piped: bool) -> Option<usize> {
        let labels = || self.arguments.iter().map(|argument| argument.0.as_ref());
        labels().position(|label| label.is_some_and(|label| label.text == name)).or_else(|| {
            let mut unnamed = labels().enumerate().filter(|(_, label)| label.is_none());
            Some(unnamed.nth(position?.checked_sub(is_piped.into())?)?.0)
        })
    }
}
