//! One version of a program, as a source of definitions.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{Alignment, Expr, Function, Location, Name, NamedKind, Origin, Type};

/// The language that a program was written in, which decides what a crash means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// A failed check or the use of a missing value is undefined behaviour.
    C,
    /// A failed check is a defined crash, and missing values are the program's initial store.
    W,
}

/// What a program knows of a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Definition<T> {
    /// It is defined here.
    Known(Arc<T>),
    /// It is defined here, but could not be read or is not modelled, for this reason.
    Unreadable(Arc<str>),
    /// It is not defined here.
    Absent,
}

impl<T> Definition<T> {
    /// The definition, if it could be read.
    pub fn known(self) -> Option<Arc<T>> {
        match self {
            Definition::Known(definition) => Some(definition),
            _ => None,
        }
    }
}

/// Who may use a definition besides its [users](Program::users), from the fewest to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// Nobody: it has no linkage outside its unit, and all code that names it was read.
    Private,
    /// Whoever links with it, though nothing suggests that anyone does.
    Linkable,
    /// Code that cannot be seen, such as a library's clients, assembly or an inactive branch.
    Open,
}

/// One version of a program. Answers may be computed on demand, but never depend on the order in
/// which they are asked for.
///
/// A name with external linkage is its identifier. Any other is qualified, as in `net.c:greet`
/// or, for a static local, `net.c:greet:count`.
pub trait Program: Sync {
    /// The source language.
    fn language(&self) -> Language;

    /// The function of this name.
    fn function(&self, name: &str) -> Definition<Function>;

    /// The global variable of this name.
    fn global(&self, name: &str) -> Definition<Global>;

    /// The value of a named constant as the definition `scope` sees it, if it sees one. `None` does
    /// not show a field or a size to be absent, since a unit knows only the records that it needs.
    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64>;

    /// The functions and globals that may mention this function, global or field, or the size or
    /// bytes of this record, in a fixed order. None that is compiled is left out, unless
    /// [`Module::UNREAD`] stands for it; [`exposure`](Program::exposure) tells of all other code.
    fn users(&self, name: &str) -> Vec<Name>;

    /// The definitions that are compiled along with what changed, whether or not they changed.
    fn neighbours(&self) -> Vec<Name> {
        Vec::new()
    }

    /// Who else may use this function or global.
    fn exposure(&self, _name: &str) -> Exposure {
        Exposure::Open
    }

    /// Whether this is a program that offers no library.
    fn is_whole(&self) -> bool;
}

/// A variable with static storage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Global {
    /// Its name in its [`Program`].
    pub name: Name,
    /// Its size in bytes: a constant expression.
    pub size: Expr,
    /// Its type, if it is a scalar.
    pub scalar: Option<Type>,
    /// The size of an element, if it is an array: a constant expression.
    pub element: Option<Expr>,
    /// What it holds when the program starts; all other bytes are zero.
    pub initial: Vec<Initial>,
    /// Whether it keeps that content: it is `const`, or provably never written.
    pub read_only: bool,
    /// What its address is a multiple of.
    pub alignment: Alignment,
    /// Whether its initialiser turns a pointer to `const` into one through which code could write.
    pub drops_const: Origin<bool>,
    /// Whether a pointer to it may exist. If not, it is only ever accessed by name.
    pub aliased: Origin<bool>,
    /// Whether it has external linkage.
    pub exported: Origin<bool>,
    /// Where it is defined.
    pub at: Origin<Location>,
}

impl Global {
    /// Lets `edit` change every expression, innermost first.
    pub fn rewrite(&mut self, mut edit: impl FnMut(&mut Expr)) {
        let initial = self.initial.iter_mut().flat_map(|Initial { offset, value }| [offset, value]);
        for expr in initial.chain([&mut self.size]).chain(&mut self.element) {
            expr.rewrite(&mut edit);
        }
    }
}

/// One scalar of an initialiser.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Initial {
    /// Its offset in bytes: a constant expression.
    pub offset: Expr,
    /// A constant, or an address with a constant added.
    pub value: Expr,
}

/// A program that is held whole in memory.
#[derive(Clone, Debug)]
pub struct Module {
    /// The source language.
    pub language: Language,
    /// The functions by name. A W program has one, [`Module::MAIN`].
    pub functions: BTreeMap<Name, Arc<Function>>,
    /// The globals by name.
    pub globals: BTreeMap<Name, Arc<Global>>,
    /// The named constants.
    pub constants: BTreeMap<(NamedKind, Name), u64>,
}

impl Module {
    /// The name of the function at which a whole program starts.
    pub const MAIN: &str = "main";

    /// Stands for whatever reaches a definition without naming it. It is among the
    /// [users](Program::users) of such a definition, and its own users are those that it runs.
    pub const LOADER: &str = "(loader)";

    /// Stands for the [users](Program::users) of a name that are too much code to read. It is a
    /// function that cannot be read.
    pub const UNREAD: &str = "(unread code)";
}

impl Program for Module {
    fn language(&self) -> Language {
        self.language
    }

    fn function(&self, name: &str) -> Definition<Function> {
        self.functions.get(name).cloned().map_or(Definition::Absent, Definition::Known)
    }

    fn global(&self, name: &str) -> Definition<Global> {
        self.globals.get(name).cloned().map_or(Definition::Absent, Definition::Known)
    }

    fn constant(&self, _scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        self.constants.get(&(kind, name.into())).copied()
    }

    fn users(&self, _name: &str) -> Vec<Name> {
        self.functions.keys().chain(self.globals.keys()).cloned().collect()
    }

    fn is_whole(&self) -> bool {
        self.functions.contains_key(Module::MAIN)
    }
}
