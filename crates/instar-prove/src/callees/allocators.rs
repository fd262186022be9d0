//! Which calls give memory a value, and which leave it without one: a program's own allocators, and
//! helpers that are lent a record or a variable.

use std::collections::BTreeSet;

use instar_ir::libc::{Operation, Parameter};
use instar_ir::{
    Action, Call, Definition, Exit, Expr, Function, LocalId, Named, NamedKind, Side, address_root,
    bare,
};

use super::deeds::Deed;
use super::sources::{Activation, Source};
use super::{Callees, DEPTH};
use crate::site::{Member, Site};

impl Callees<'_> {
    /// Whether a call gives a record in which `field` has no value yet, as `malloc` does.
    ///
    /// A pool hands out parts of what it got from `malloc` earlier. It is told from a store of used
    /// records by being given the size, and by writing nothing but the fields of its own books.
    pub fn allocates(&self, call: &Call, field: &Member) -> bool {
        let Some(name) = self.usual_callee(call) else { return false };
        let Definition::Known(function) = self.callee(&name) else {
            return self.row(&name).and_then(|row| row.operation()) == Some(Operation::Allocate);
        };
        let results = self.results(&function);
        let is_plain = results.iter().all(|it| matches!(it, Source::Fresh | Source::Number(0)));
        let is_size = |it: &Expr| {
            matches!(bare(it), Expr::Named(_, Named { kind: NamedKind::Size, name, .. })
                if Some(&**name) == field.record())
        };
        let mut bears = |deed, _| match deed {
            _ if is_plain => {
                !matches!(deed, Deed::Writes(Source::Fresh | Source::Stashed | Source::Unknown, _))
            }
            Deed::Writes(Source::Own | Source::Errno | Source::Global(_), _) => true,
            Deed::Writes(_, member) => member.is_some_and(|it| it.record() != field.record()),
            Deed::Calls(..) | Deed::Hooks { .. } | Deed::Opaque(..) | Deed::Asks(_) => false,
            _ => true,
        };
        let arguments = Activation::unknown_arguments(function.parameters);
        // A function with a format only reports that there is no memory, unless it knows the record.
        let only_reports = |it: &Function| it.variadic && !self.knows(it, field, DEPTH / 2);
        results.contains(&Source::Fresh)
            && (is_plain || call.arguments.iter().any(is_size))
            && !writes_its_result(&function)
            && self.walk(&name, arguments, &only_reports, &mut bears).is_some()
    }

    /// Whether a function, or one that it calls, names a field of the record that `field` is in.
    fn knows(&self, function: &Function, field: &Member, depth: u8) -> bool {
        let mut found = false;
        function
            .visit(|it, _| found |= Member::at(it).is_some_and(|it| it.record() == field.record()));
        let mut callees = function.callees().filter_map(|it| self.program.function(it).known());
        found || depth > 0 && callees.any(|callee| self.knows(&callee, field, depth - 1))
    }

    /// Whether a function of the program's own gives a value to the variable that an argument points
    /// to, on every way out, and does not look at the one that it had.
    pub(crate) fn fills(&self, call: &Call, position: usize) -> bool {
        self.row_of(call).is_none() && self.fills_within(call, position, DEPTH / 2)
    }

    fn fills_within(&self, call: &Call, position: usize, depth: u8) -> bool {
        if let Some(row) = self.row_of(call) {
            return row.acquires().is_some() && row.parameter(position) == Parameter::Dest;
        }
        let callee = self.usual_callee(call).and_then(|name| self.callee(&name).known());
        let Some(callee) = callee.filter(|it| depth > 0 && position < it.parameters) else {
            return false;
        };
        let pointer = Expr::Local(callee.locals[position].ty, LocalId(position));
        let is_it = |it: &Expr| *bare(it) == pointer;
        let writes = |site: &Site| match site.action() {
            Some(Action::Store { address, value }) => is_it(address) && !value.contains(&is_it),
            Some(Action::Call(inner)) => {
                let passed = inner.arguments.iter().position(is_it);
                passed.is_some_and(|it| self.fills_within(inner, it, depth - 1))
            }
            _ => false,
        };
        // The address of a variable is not null, so a test of it goes one way.
        let outcome = |site: &Site| match site.exit()? {
            Exit::Branch(test, ..) => {
                let ways = [1 << 20, 1 << 40].map(|address| {
                    test.value
                        .evaluate(&mut |leaf| is_it(leaf).then_some(address))
                        .map(|it| it != 0)
                });
                ways[0].filter(|_| ways[0] == ways[1])
            }
            _ => None,
        };
        let (mut pending, mut seen) = (vec![Site::start(Side::New, &callee)], BTreeSet::new());
        while let Some(site) = pending.pop() {
            match (outcome(&site), site.action(), site.exit()) {
                _ if !seen.insert((site.block, site.index)) || writes(&site) => {}
                (Some(truth), ..) => pending.push(site.next().swap_remove(usize::from(!truth))),
                (_, Some(Action::Check(..)), _) => pending.extend(site.next()),
                (.., Some(Exit::Return(_))) => return false,
                _ if site.reads(LocalId(position)) || site.writes(LocalId(position)) => {
                    return false;
                }
                _ => pending.extend(site.next()),
            }
        }
        true
    }

    /// Whether a call that is given `record` may write `field` in it.
    pub(crate) fn may_write(&self, call: &Call, record: &Expr, field: &Member) -> bool {
        let given = |position: usize| {
            call.arguments.get(position).map(bare).is_some_and(|it| it == record || field.is_at(it))
        };
        let is_record = |it: &Source| matches!(it, Source::Argument(position) if given(*position));
        let mut bears = |deed, _| match deed {
            Deed::Writes(source, member) => member.map_or(!is_record(&source), |it| it != *field),
            Deed::Calls(_, arguments)
            | Deed::Opaque(_, arguments)
            | Deed::Hooks { arguments, .. } => !arguments.iter().flatten().any(is_record),
            _ => true,
        };
        let arguments = Activation::unknown_arguments(call.arguments.len());
        let walk = |name| self.walk(&name, arguments, &|_| false, &mut bears);
        (0..call.arguments.len()).any(given) && self.usual_callee(call).and_then(walk).is_none()
    }
}

/// Whether a function stores through the very pointer that it returns, as in a header of any type.
fn writes_its_result(function: &Function) -> bool {
    let is_result = |pointer: &Expr| {
        let mut exits = function.blocks.iter().map(|block| &block.terminator.exit);
        exits.any(|exit| matches!(exit, Exit::Return(Some(result)) if bare(result) == pointer))
    };
    function.statements().any(|statement| {
        matches!(&statement.action, Action::Store { address, .. } if is_result(bare(address_root(address))))
    })
}
