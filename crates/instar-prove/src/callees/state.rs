//! Which calls touch the hidden state of the C library: `errno`, the floating-point environment
//! and the buffers of streams.

use std::collections::BTreeSet;

use instar_ir::libc::{self, Channel, Fact, Failure, Operation, Parameter, Row, shows_errno};
use instar_ir::{Call, Callee, Definition, Expr, Function, Module, Name};

use super::{Callees, Model};

/// How many helpers are searched for a use of `errno`. A function with more is taken to have one.
const MOST_HELPERS: usize = 32;

impl Callees<'_> {
    /// Whether a silent function, or one that it calls, may report an error in `errno`.
    pub fn may_set_errno(&self, name: &Name) -> bool {
        let (mut pending, mut seen) = (vec![name.clone()], BTreeSet::new());
        while let Some(name) = pending.pop() {
            if self.row(&name).is_some_and(|row| row.failure == Failure::Errno) {
                return true;
            }
            if matches!(self.model(&name), Model::Pure { .. }) && seen.insert(name.clone()) {
                let function = self.program.function(&name).known();
                pending.extend(function.iter().flat_map(|it| it.callees()).cloned());
            }
        }
        false
    }

    /// Whether a function or a helper of it names `errno` or prints it. Code outside the program is
    /// taken not to look at an error that it has not been told of.
    pub(crate) fn uses_errno(&self, function: &Function) -> bool {
        let uses =
            |row: &Row| row.has(Fact::ReadsErrno) || row.has(Fact::Is(Operation::LocateErrno));
        let (mut pending, mut seen) = (Vec::new(), BTreeSet::new());
        let mut found = note_mentions(function, &mut pending);
        while !found && let Some(name) = pending.pop() {
            found = match self.program.function(&name) {
                Definition::Absent => libc::row(&name).is_some_and(uses),
                Definition::Known(_) if !seen.insert(name) => false,
                Definition::Known(helper) => {
                    seen.len() > MOST_HELPERS || note_mentions(&helper, &mut pending)
                }
                Definition::Unreadable(_) => true,
            };
        }
        found
    }

    /// Whether a call may set or read the rounding mode or the flags of floating point.
    pub(crate) fn uses_float_environment(&self, name: &Name) -> bool {
        let users = self.float_environment.get_or_init(|| {
            let touches = libc::names(|row| row.has(Fact::FloatEnvironment));
            let (mut pending, mut users) =
                (Vec::from_iter(touches.map(Name::from)), BTreeSet::new());
            while let Some(name) = pending.pop() {
                if users.insert(name.clone()) {
                    pending.extend(self.program.users(&name));
                }
            }
            users
        });
        users.contains(name) || users.contains(Module::UNREAD)
    }

    /// Whether this function of the library prints to a stream that may lie in the program's memory.
    pub(super) fn prints_into_memory(&self, row: &Row) -> bool {
        let lenders = || libc::names(|row| row.has(Fact::OpensMemory) || lent(row).is_some());
        matches!(row.channel(), Some(Channel::Stdout | Channel::Stderr | Channel::ToStream))
            && *self.lends_memory.get_or_init(|| lenders().any(|name| self.lends_through(name)))
    }

    /// Whether any code gives a stream memory by this function.
    fn lends_through(&self, name: &str) -> bool {
        let buffer = libc::row(name).and_then(lent);
        let lends = |call: &Call| {
            let given = buffer.and_then(|position| call.arguments.get(position)?.constant());
            matches!(&call.callee, Callee::Direct(callee) if **callee == *name) && given != Some(0)
        };
        self.program.users(name).iter().any(|user| {
            self.program.function(user).known().is_none_or(|function| {
                let mut is_taken = false;
                function
                    .visit(|it, _| is_taken |= matches!(it, Expr::Function(it) if **it == *name));
                is_taken || function.calls().any(|(call, _)| lends(call))
            })
        })
    }
}

fn lent(row: &Row) -> Option<usize> {
    row.positions(|parameter| parameter == Parameter::Lent).next()
}

/// Adds the functions that a function names, and tells whether a literal in it has `%m`.
fn note_mentions(function: &Function, names: &mut Vec<Name>) -> bool {
    let mut shows = false;
    names.extend(function.callees().cloned());
    function.visit(|expr, _| match expr {
        Expr::Function(name) => names.push(name.clone()),
        Expr::Text(text) => shows |= shows_errno(text),
        _ => {}
    });
    shows
}
