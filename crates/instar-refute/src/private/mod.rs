//! What the code of a program does with a variable to which no pointer exists.
//!
//! All its users are known, so a witness need not give it a value that they never store, nor count
//! a store that they never read. The answers err towards "any value" and "read".

mod flow;
mod place;
mod ranges;

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::libc::Span;
use instar_ir::{Action, Definition, Expr, Function, Global, Name, Program, Type};

use flow::Flow;
use place::{Place, Touch, mentions};
use ranges::Ranges;

/// A variable of one version with all the functions that use it.
pub(super) struct Private<'a> {
    program: &'a dyn Program,
    global: Arc<Global>,
    users: Vec<Arc<Function>>,
}

impl<'a> Private<'a> {
    /// The variable, unless code that cannot be read may use it.
    pub(super) fn new(program: &'a dyn Program, name: &Name) -> Option<Self> {
        let global = program.global(name).known().filter(|global| !*global.aliased)?;
        let mut users = Vec::new();
        for user in program.users(name) {
            match program.function(&user) {
                Definition::Known(function) => users.push(function),
                Definition::Unreadable(_) => return None,
                Definition::Absent => {}
            }
        }
        Some(Private { program, global, users })
    }

    /// The values that the scalar at an offset can hold between calls, if that is known.
    pub(super) fn values(&self, offset: u64, ty: Type) -> Option<Vec<Span>> {
        let place = Place { name: &self.global.name, offset, size: ty.bytes() };
        let mut first = Ranges::only(0);
        for initial in &self.global.initial {
            match place.touch_at(initial.offset.constant()?, initial.value.ty().bytes()) {
                Touch::Never => {}
                Touch::Exactly => first = Ranges::of_constant(&initial.value)?.convert(ty),
                Touch::Perhaps | Touch::Partly => return None,
            }
        }
        let writes = |user: &&Arc<Function>| {
            user.statements().any(|statement| place.written_by(&statement.action) != Touch::Never)
        };
        let writers: Vec<&Function> = self.users.iter().filter(writes).map(|it| &**it).collect();
        let values =
            (!ty.is_float()).then(|| Flow::solve(self.program, place, ty, first, &writers));
        Some(values.flatten()?.spans())
    }

    /// Whether what these bytes hold can bear on anything but themselves.
    pub(super) fn is_read(&self, offset: u64, size: u64) -> bool {
        let place = Place { name: &self.global.name, offset, size };
        self.users.iter().any(|user| reads(user, place))
    }
}

/// Whether a function uses a place for more than to update it, as `hits++` does.
fn reads(function: &Function, place: Place<'_>) -> bool {
    let mut carriers = BTreeSet::new();
    loop {
        let carries = |expr: &&Expr| {
            mentions(expr, &carriers) || expr.contains(&|part| place.read_by(part) != Touch::Never)
        };
        let mut found = BTreeSet::new();
        let mut exits = function.blocks.iter().map(|block| &block.terminator.exit);
        let is_used = exits.any(|exit| exit.operands().iter().any(carries))
            || function.statements().any(|statement| match &statement.action {
                Action::Assign(local, value) => {
                    found.extend(carries(&value).then_some(*local));
                    false
                }
                action @ Action::Store { address, .. }
                    if matches!(place.written_by(action), Touch::Exactly | Touch::Perhaps) =>
                {
                    carries(&address)
                }
                Action::Copy { from, size, .. }
                    if place.touch(from, size.constant()) != Touch::Never =>
                {
                    true
                }
                action => action.operands().iter().any(carries),
            });
        if is_used || found == carriers {
            return is_used;
        }
        carriers = found;
    }
}
