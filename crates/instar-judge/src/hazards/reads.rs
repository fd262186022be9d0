//! A read that the old version did not make.
//!
//! A proof takes a pointer that is good for one field as good for the whole record. That is wrong
//! for a record that is cut short, which a test of its length or of its kind gives away.

use std::collections::BTreeSet;

use instar_ir::{Action, BinaryOp, BlockId, Exit, Expr, Function, LocalId, Location, Name};
use instar_ir::{NamedKind, bare};

use super::code::{Code, Hazard, values};

/// A read at a fixed distance from a pointer.
struct Read<'a> {
    pointer: String,
    /// The offset of the first byte after it.
    end: u64,
    /// The first field on the way to it, as `record.field`.
    field: Option<&'a Name>,
    /// Whether it is of a field or of the first element, and not of a later one.
    is_direct: bool,
    /// The tests that every path to it has passed.
    guards: Vec<Guard>,
    at: &'a Location,
}

#[derive(Clone, PartialEq)]
struct Guard {
    /// What is tested.
    subject: String,
    /// The least value that it then has, if the test says.
    least: Option<u64>,
    text: Name,
}

impl Read<'_> {
    fn record(&self) -> Option<&str> {
        Some(self.field?.split_once('.')?.0)
    }

    fn has_tested(&self, guard: &Guard) -> bool {
        self.guards.iter().any(|own| own.subject == guard.subject)
    }
}

pub(super) fn find(code: &Code<'_>) -> Option<Hazard> {
    if code.roots.old.blocks == code.roots.new.blocks {
        return None;
    }
    let (old, new) = (reads(&code.roots.old), reads(&code.roots.new));
    new.iter().filter(|read| read.is_direct).find_map(|read| {
        let earlier: Vec<_> = old.iter().filter(|it| it.pointer == read.pointer).collect();
        let covers =
            |it: &&Read<'_>| it.end >= read.end || it.field.is_some() && it.field == read.field;
        let (covering, short): (Vec<_>, Vec<_>) = earlier.into_iter().partition(covers);
        // Whether the old version, short of a test, knew the pointer only by a smaller type.
        let is_smaller = |it: &&Read<'_>| it.record().is_none() || it.record() != read.record();
        let what = read.field.map_or("memory".into(), |field| format!("`{field}`"));
        let Some(first) = covering.first() else {
            let is_whole_story = code.is_exact && code.all.old.len() == 1;
            let is_wider = is_whole_story && !short.is_empty() && short.iter().all(is_smaller);
            let what = format!("{what} is read beyond the bytes that the old version read");
            return is_wider.then(|| Hazard::new(read.at, what));
        };
        let skipped = first.guards.iter().find(|guard| {
            let mut unguarded = short.iter().filter(|it| !it.guards.contains(guard)).peekable();
            let is_about_kind = unguarded.peek().is_some() && unguarded.all(is_smaller);
            let is_about_length = guard.least.is_some_and(|least| least >= read.end.max(2));
            (is_about_length || is_about_kind)
                && !read.has_tested(guard)
                && covering.iter().all(|it| it.guards.contains(guard))
        })?;
        let test = &skipped.text;
        Some(Hazard::new(
            read.at,
            format!("{what} is read ahead of the test `{test}`, so it may not exist"),
        ))
    })
}

fn reads(function: &Function) -> Vec<Read<'_>> {
    let (passed, mut reads) = (passed_edges(function), Vec::new());
    for (block, edges) in function.blocks.iter().zip(passed) {
        let mut found = Vec::new();
        for statement in &block.statements {
            let (from, size) = match &statement.action {
                Action::Copy { from, size, .. } => (from, size),
                Action::Call(call) if let [_, from, size] = &call.arguments[..] => (from, size),
                _ => continue,
            };
            found.extend(size.constant().map(|size| (from, size, false, &*statement.at)));
        }
        let steps = block.statements.iter().map(|it| (it.action.operands(), &*it.at));
        for (operands, at) in
            steps.chain([(block.terminator.exit.operands(), &*block.terminator.at)])
        {
            for operand in operands {
                operand.visit(&mut |part| {
                    if let Expr::Load(ty, address) = part {
                        found.push((address, ty.bytes(), true, at));
                    }
                });
            }
        }
        let edges = edges.unwrap_or_default().into_iter().filter(|_| !found.is_empty());
        let guards: Vec<_> = edges.filter_map(|edge| guard(function, edge)).collect();
        for (address, size, is_load, at) in found {
            let Some((root, offset, field)) = locate(function, address) else { continue };
            reads.push(Read {
                pointer: spell(function, &Expr::Local(address.ty(), root)),
                end: offset.saturating_add(size),
                field,
                is_direct: is_load && (field.is_some() || offset == 0),
                guards: guards.clone(),
                at,
            });
        }
    }
    reads
}

/// The pointer that an address is a fixed distance from, that distance, and the first field in it.
fn locate<'a>(
    function: &'a Function,
    address: &'a Expr,
) -> Option<(LocalId, u64, Option<&'a Name>)> {
    match address {
        Expr::Binary(BinaryOp::Add, base, more) => {
            let (root, offset, field) = locate(function, base)?;
            let named = match &**more {
                Expr::Named(_, named) if named.kind == NamedKind::Field => Some(&named.name),
                _ => None,
            };
            Some((root, offset.checked_add(more.constant()?)?, field.or(named)))
        }
        Expr::Local(_, local) => {
            match (sole_value(function, *local), values(function, *local).count()) {
                (Some(copy @ Expr::Local(_, from)), _) if from < local => locate(function, copy),
                (Some(_), _) | (None, 0) => Some((*local, 0, None)),
                _ => None,
            }
        }
        _ => None,
    }
}

fn sole_value(function: &Function, local: LocalId) -> Option<&Expr> {
    let mut values = values(function, local);
    values.next().filter(|_| values.next().is_none() && local.0 >= function.parameters)
}

/// An expression in words that do not depend on how variables are numbered, or on their copies.
fn spell(function: &Function, expr: &Expr) -> String {
    match bare(expr) {
        Expr::Local(_, local) if local.0 < function.parameters => format!("%{}", local.0),
        Expr::Local(_, local) => match sole_value(function, *local) {
            Some(value)
                if !value.contains(&|it| matches!(it, Expr::Local(_, id) if id >= local)) =>
            {
                spell(function, value)
            }
            _ => function.locals[local.0].name.to_string(),
        },
        Expr::Named(_, named) => named.name.to_string(),
        Expr::Global(name) => name.to_string(),
        expr => {
            format!("({})", Vec::from_iter(expr.operands().map(|it| spell(function, it))).join(" "))
        }
    }
}

/// A branch or a switch, and the block that it goes to.
type Edge = (BlockId, BlockId);

/// For each block that is reached, the edges that every path to it takes.
fn passed_edges(function: &Function) -> Vec<Option<BTreeSet<Edge>>> {
    let mut passed = vec![None::<BTreeSet<Edge>>; function.blocks.len()];
    passed[0] = Some(BTreeSet::new());
    let mut pending = BTreeSet::from([BlockId(0)]);
    while let Some(block) = pending.pop_first() {
        let successors = function.blocks[block.0].terminator.exit.successors();
        for &next in &successors {
            let mut edges = passed[block.0].clone().unwrap_or_default();
            edges.extend((successors.len() > 1).then_some((block, next)));
            let common = passed[next.0].as_ref().map_or(edges.clone(), |known| known & &edges);
            if passed[next.0].as_ref() != Some(&common) {
                passed[next.0] = Some(common);
                pending.insert(next);
            }
        }
    }
    passed
}

fn guard(function: &Function, (block, next): Edge) -> Option<Guard> {
    use BinaryOp::{Eq, Ge, Gt, Le, Lt, Ne};
    let (condition, holds) = match &function.blocks[block.0].terminator.exit {
        Exit::Branch(condition, then, _) => (condition, *then == next),
        Exit::Switch(condition, ..) => (condition, true),
        _ => return None,
    };
    let (subject, least) = match bare(&condition.value) {
        Expr::Binary(op, a, b) if op.is_comparison() => match (a.constant(), b.constant()) {
            (None, Some(bound)) => match (op, holds) {
                (Ge, true) | (Lt, false) => (&**a, Some(bound)),
                (Gt, true) | (Le, false) => (&**a, bound.checked_add(1)),
                (Eq, true) | (Ne, false) if is_size(b) => (&**a, Some(bound)),
                _ => (&**a, None),
            },
            (Some(bound), None) => match (op, holds) {
                (Le, true) | (Gt, false) => (&**b, Some(bound)),
                (Lt, true) | (Ge, false) => (&**b, bound.checked_add(1)),
                _ => (&**b, None),
            },
            _ => (&condition.value, None),
        },
        tested => (tested, None),
    };
    Some(Guard { subject: spell(function, subject), least, text: condition.text.0.clone() })
}

fn is_size(expr: &Expr) -> bool {
    expr.contains(&|part| matches!(part, Expr::Named(_, named) if named.kind == NamedKind::Size))
}
