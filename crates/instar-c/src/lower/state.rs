//! The state of lowering one definition. The other files here add its methods, by construct.

use std::collections::BTreeMap;
use std::ops::Range;

use instar_ir::{BlockId, Case, Expr, FinePrint, Global, LocalId, Pun, Type, Visible};
use rucc_base::Symbol;
use rucc_sema::{DeclId, DeclKind, ExprId, LabelId, Tast};
use rucc_types::TypeId;
use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::scope::Scope;

/// A result, or what could not be modelled.
pub(super) type Outcome<T> = Result<T, String>;

/// Where an object is kept.
#[derive(Clone)]
pub(super) enum Home {
    Local(LocalId),
    Memory(Expr),
}

impl Home {
    pub(super) fn address(self) -> Option<Expr> {
        match self {
            Home::Local(_) => None,
            Home::Memory(address) => Some(address),
        }
    }
}

/// The labels of a `switch` that have been met so far.
pub(super) struct Switch {
    pub ty: Type,
    pub cases: Vec<Case>,
    pub ranges: Vec<(i128, i128, BlockId)>,
    pub default: Option<BlockId>,
}

/// How far the wording of a function has come.
#[derive(Default)]
pub(super) struct Prose {
    pub visible: Visible,
    pub sentences: u32,
    /// The line of the last statement so far.
    pub line: u32,
}

/// A variable in scope that has a function to clean it up.
#[derive(Clone)]
pub(super) struct Cleanup {
    pub function: DeclId,
    pub address: Expr,
    /// The tokens in which the variable is in scope.
    pub reach: Range<usize>,
    /// How many statements that a `break`, and that a `continue`, can leave were open around it.
    pub breaks: usize,
    pub continues: usize,
}

/// The state of lowering one definition.
pub(super) struct Lowering<'a> {
    pub scope: &'a Scope<'a>,
    pub tast: &'a Tast,
    pub code: Builder,
    /// What the names of its static variables start with.
    pub prefix: String,
    /// The labels of the enumerations that a function declares for itself.
    pub local_labels: Vec<Symbol>,
    pub variables: FxHashMap<DeclId, Home>,
    /// Expressions that the tree holds twice, and that are evaluated once.
    pub pinned: FxHashMap<ExprId, Expr>,
    pub labels: FxHashMap<LabelId, BlockId>,
    /// The labels whose address is taken. The address of each is its position here, from 1.
    pub addressed_labels: Vec<LabelId>,
    /// The block that every computed `goto` goes through, and the address that it tests.
    pub dispatch: Option<(BlockId, LocalId)>,
    pub breaks: Vec<BlockId>,
    pub continues: Vec<BlockId>,
    pub switches: Vec<Switch>,
    pub cleanups: Vec<Cleanup>,
    /// The token at which the innermost block ends.
    pub block_end: usize,
    /// The type that is returned through the first parameter, if one is.
    pub result: Option<TypeId>,
    /// How many expressions enclose the one being lowered.
    pub depth: usize,
    pub statics: Vec<Global>,
    /// How many of them have each name.
    pub static_names: FxHashMap<String, usize>,
    /// By the index of the expression that makes them, if what it stands in may excuse them.
    pub puns: BTreeMap<Option<usize>, Vec<Pun>>,
    pub fine_print: FinePrint,
    pub prose: Prose,
    /// The tokens that are yet to be searched for pragmas.
    pub unsearched: Range<usize>,
    pub caveat: Option<String>,
}

impl<'a> Lowering<'a> {
    pub(super) fn new(scope: &'a Scope<'a>, decl: DeclId, tokens: Range<usize>) -> Lowering<'a> {
        Lowering {
            scope,
            tast: scope.tast,
            code: Builder::new(scope.stream.location(tokens.start)),
            prefix: format!("{}:{}", scope.label, scope.identifier(decl)),
            local_labels: match scope.tast[decl].kind {
                DeclKind::Function => scope.stream.tokens.labels(tokens.clone()).collect(),
                _ => Vec::new(),
            },
            variables: FxHashMap::default(),
            pinned: FxHashMap::default(),
            labels: FxHashMap::default(),
            addressed_labels: Vec::new(),
            dispatch: None,
            breaks: Vec::new(),
            continues: Vec::new(),
            switches: Vec::new(),
            cleanups: Vec::new(),
            block_end: tokens.end,
            result: None,
            depth: 0,
            statics: Vec::new(),
            static_names: FxHashMap::default(),
            puns: BTreeMap::new(),
            fine_print: FinePrint::default(),
            prose: Prose::default(),
            unsearched: tokens,
            caveat: None,
        }
    }

    /// Notes something that the IR cannot express.
    pub(super) fn beyond(&mut self, what: &str) {
        self.caveat.get_or_insert_with(|| format!("{}: {what} is not modelled", self.code.at));
    }
}
