//! Where pointers to variables go: whether one outlives its variable, or is used to write a constant.
//!
//! Summaries let every variable live for ever and be written. That is right unless a version does
//! one of these things, and this is how that is known. The answers err towards "it may", with one
//! exception: code outside the program is taken to keep no pointer that it is lent.

mod fate;
mod library;
mod survey;

use std::sync::Arc;

use instar_ir::{Definition, Expr, Function, Name, Program, libc};

use fate::Dangling;
use fate::{Fates, Object};
use survey::{Survey, Use};

use crate::callees::Memo;

/// How many calls deep a pointer is followed.
const DEPTH: u8 = 4;

/// What is known of the pointers in one version.
pub struct Pointers<'a> {
    program: &'a dyn Program,
    callees: Memo<Option<Arc<Fates>>>,
    dangling: Memo<Arc<[Dangling]>>,
}

impl<'a> Pointers<'a> {
    /// Nothing is surveyed until it is asked for.
    pub fn new(program: &'a dyn Program) -> Self {
        Pointers { program, callees: Memo::default(), dangling: Memo::default() }
    }

    /// Where a function may use a pointer to a variable that is gone, or leaves one behind.
    pub fn dangling(&self, function: &Function) -> Arc<[Dangling]> {
        self.dangling.get(&function.name, 0, || self.survey(function, None, DEPTH).dangling.into())
    }

    /// Whether a function may write the global or the slot at `address`, were that `const`.
    pub fn may_write(&self, function: &Function, address: &Expr) -> bool {
        let fates = self.survey(function, Some(address), DEPTH);
        fates.objects.get(&Object::Watched).is_some_and(|fate| {
            let is_writable = fate.is_unqualified || *function.fine_print.drops_const;
            fate.is_written || is_writable && (fate.is_lent || fate.is_kept || fate.is_returned)
        })
    }

    /// Whether a function is seen to hold on to the pointer that it is given at a position.
    pub(crate) fn keeps(&self, name: &Name, position: usize) -> bool {
        let fate = |fates: Arc<Fates>| fates.objects.get(&Object::Parameter(position)).cloned();
        let fate = self.fates(name, DEPTH).and_then(fate);
        fate.is_some_and(|fate| fate.is_kept || !fate.kept_in.is_empty())
    }

    fn fates(&self, name: &Name, depth: u8) -> Option<Arc<Fates>> {
        self.callees.get(name, depth, || match self.program.function(name) {
            Definition::Known(callee) if depth > 0 => {
                Some(self.survey(&callee, None, depth - 1).into())
            }
            Definition::Absent => libc::row(name).map(|row| library::fates(row).into()),
            _ => None,
        })
    }

    fn survey(&self, function: &Function, watched: Option<&Expr>, depth: u8) -> Fates {
        let callee = |name: &Name| self.fates(name, depth).map_or(Use::Unseen, Use::Seen);
        Survey::run(function, watched, depth < DEPTH, &callee)
    }
}
