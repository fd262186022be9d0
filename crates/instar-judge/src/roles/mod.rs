//! The parts that functions play for people: which show text, compare words or move raw bytes.
//! These are guesses, which choose what to assume and never make a proof.

mod bytes;
mod messages;
mod words;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use instar_ir::{Expr, Name, Named, NamedKind, Program};
use instar_prove::callees::{Callees, Declared, Memo};

use crate::Options;

/// One version as it was written, with what is known and what is guessed of its functions.
pub(crate) struct Version<'a> {
    callees: Callees<'a>,
    options: Arc<Options>,
    inert: Memo<bool>,
    transferred: Memo<bool>,
    shown: Memo<Vec<bool>>,
    /// The names of each number in the code around the change.
    synonyms: OnceLock<BTreeMap<(NamedKind, u64), BTreeSet<Name>>>,
}

impl<'a> Version<'a> {
    pub(crate) fn new(program: &'a dyn Program, options: Arc<Options>) -> Self {
        let (log, noreturn) = (options.log_functions.clone(), options.noreturn_functions.clone());
        let callees = Callees::new(program, Declared { log, noreturn });
        let (inert, transferred, shown, synonyms) = Default::default();
        Version { callees, options, inert, transferred, shown, synonyms }
    }

    /// The constants of the same kind and value that the code around the change uses.
    pub(crate) fn synonyms(&self, named: &Named) -> impl Iterator<Item = &Name> {
        let all = self.synonyms.get_or_init(|| {
            let (mut all, names) = (BTreeMap::<_, BTreeSet<_>>::new(), self.program.neighbours());
            for function in names.iter().filter_map(|name| self.program.function(name).known()) {
                function.visit(|expr, _| {
                    if let Expr::Named(_, Named { kind, name, value }) = expr {
                        all.entry((*kind, *value)).or_default().insert(name.clone());
                    }
                });
            }
            all
        });
        all.get(&(named.kind, named.value)).into_iter().flatten()
    }
}

impl<'a> Deref for Version<'a> {
    type Target = Callees<'a>;

    fn deref(&self) -> &Callees<'a> {
        &self.callees
    }
}
