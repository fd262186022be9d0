//! The parts that functions play for people: which show text, compare words or move raw bytes.
//! These are guesses, which choose what to assume and never make a proof.

mod bytes;
mod messages;
mod words;

use std::ops::Deref;
use std::sync::Arc;

use instar_ir::Program;
use instar_prove::callees::{Callees, Declared, Memo};

use crate::Options;

/// One version as it was written, with what is known and what is guessed of its functions.
pub(crate) struct Version<'a> {
    callees: Callees<'a>,
    options: Arc<Options>,
    inert: Memo<bool>,
    transferred: Memo<bool>,
    shown: Memo<Vec<bool>>,
}

impl<'a> Version<'a> {
    pub(crate) fn new(program: &'a dyn Program, options: Arc<Options>) -> Self {
        let (log, noreturn) = (options.log_functions.clone(), options.noreturn_functions.clone());
        let callees = Callees::new(program, Declared { log, noreturn });
        let (inert, transferred, shown) = Default::default();
        Version { callees, options, inert, transferred, shown }
    }
}

impl<'a> Deref for Version<'a> {
    type Target = Callees<'a>;

    fn deref(&self) -> &Callees<'a> {
        &self.callees
    }
}
