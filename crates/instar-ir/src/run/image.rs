//! A program made ready for many runs: each name is looked up once.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::library::{self, Model};
use crate::libc::{self, Row};
use crate::{Definition, Function, Global, Language, Name, Program, PureFunction};

/// What calling a name does.
#[derive(Clone)]
pub(super) enum Code {
    Body(Arc<Function>),
    /// A pure function, and whether it reports errors in `errno`.
    Pure(PureFunction, bool),
    Model(Model),
    Outside,
    Unreadable,
}

/// A program, with a cache of the definitions that runs have needed.
pub struct Image<'a> {
    program: &'a dyn Program,
    code: RefCell<FxHashMap<Name, Code>>,
    globals: RefCell<FxHashMap<Name, Definition<Global>>>,
}

impl<'a> Image<'a> {
    /// An image of this program.
    pub fn new(program: &'a dyn Program) -> Self {
        Image { program, code: RefCell::default(), globals: RefCell::default() }
    }

    pub(super) fn language(&self) -> Language {
        self.program.language()
    }

    /// The function of this name, if it has a body.
    pub fn function(&self, name: &Name) -> Option<Arc<Function>> {
        match self.code(name) {
            Code::Body(function) => Some(function),
            _ => None,
        }
    }

    /// The global of this name.
    pub fn global(&self, name: &Name) -> Definition<Global> {
        cached(&self.globals, name, || self.program.global(name))
    }

    pub(super) fn code(&self, name: &Name) -> Code {
        cached(&self.code, name, || match self.program.function(name) {
            Definition::Known(function) => Code::Body(function),
            Definition::Unreadable(_) => Code::Unreadable,
            Definition::Absent => PureFunction::named(name)
                .map(|it| Code::Pure(it, libc::row(name).is_some_and(Row::sets_errno)))
                .or_else(|| library::model(name).map(Code::Model))
                .unwrap_or(Code::Outside),
        })
    }
}

fn cached<T: Clone>(
    cache: &RefCell<FxHashMap<Name, T>>,
    name: &Name,
    look_up: impl FnOnce() -> T,
) -> T {
    let known = cache.borrow().get(name).cloned();
    known.unwrap_or_else(|| cache.borrow_mut().entry(name.clone()).or_insert(look_up()).clone())
}
