//! A version with assumptions built in, definition by definition on demand.

use std::sync::{Arc, Mutex, PoisonError};

use instar_ir::{Definition, Exposure, Function, Global, Language, Name, NamedKind, Program, Side};
use rustc_hash::FxHashMap;

use super::draft::{Draft, Purpose, Versions};
use super::forms::Forms;
use super::threading::Threaded;
use super::value::Assumption;

/// One version, read under some assumptions.
pub struct Reading<'a> {
    written: Versions<'a>,
    side: Side,
    assumptions: Arc<[Assumption]>,
    purpose: Purpose,
    forms: Forms,
    functions: Mutex<FxHashMap<Name, Arc<Function>>>,
}

impl<'a> Reading<'a> {
    /// The reading of one version for a comparison of the function `root`.
    pub fn new(
        written: Versions<'a>,
        side: Side,
        root: &Name,
        assumptions: Arc<[Assumption]>,
        purpose: Purpose,
    ) -> Self {
        let forms = match purpose {
            Purpose::Proof => Forms::of(written, side, root),
            Purpose::Audit => Forms::default(),
        };
        Reading { written, side, assumptions, purpose, forms, functions: Mutex::default() }
    }

    fn program(&self) -> &'a dyn Program {
        self.written[self.side].program
    }

    fn edited(&self, written: &Arc<Function>) -> Arc<Function> {
        let meanings = self.assumptions.iter().map(Assumption::meaning);
        let meanings: Vec<_> = meanings.filter(|it| it.concerns(&written.name)).collect();
        let threaded = match self.side {
            Side::Old => Vec::new(),
            Side::New => Threaded::called_by(self.written, written),
        };
        if meanings.is_empty() && threaded.is_empty() && !self.forms.concern(&written.name) {
            return written.clone();
        }
        let mut draft = Draft::new(self.written, self.side, written.clone(), self.purpose);
        meanings.iter().for_each(|meaning| meaning.edit(&mut draft));
        draft.close_sites();
        meanings.iter().for_each(|meaning| meaning.rewrite(&mut draft));
        threaded.iter().for_each(|callee| callee.apply(written, &mut draft.function));
        self.forms.apply(&mut draft.function);
        draft.function.into()
    }
}

impl Program for Reading<'_> {
    fn language(&self) -> Language {
        self.program().language()
    }

    fn function(&self, name: &str) -> Definition<Function> {
        let functions = || self.functions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(function) = functions().get(name) {
            return Definition::Known(function.clone());
        }
        match self.program().function(name) {
            Definition::Known(written) => {
                let function = self.edited(&written);
                functions().insert(written.name.clone(), function.clone());
                Definition::Known(function)
            }
            definition => definition,
        }
    }

    fn global(&self, name: &str) -> Definition<Global> {
        let mut definition = self.program().global(name);
        if let Definition::Known(global) = &mut definition {
            for assumption in self.assumptions.iter() {
                assumption.meaning().rewrite_global(self.written, self.side, global);
            }
        }
        definition
    }

    fn constant(&self, scope: &str, kind: NamedKind, name: &str) -> Option<u64> {
        self.program().constant(scope, kind, name)
    }

    fn users(&self, name: &str) -> Vec<Name> {
        self.program().users(name)
    }

    fn exposure(&self, name: &str) -> Exposure {
        self.program().exposure(name)
    }

    fn is_whole(&self) -> bool {
        self.program().is_whole()
    }
}
