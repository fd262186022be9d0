//! Which functions only hand out memory, as the wrappers of `malloc` in most programs do.
//!
//! An address of fresh memory means nothing, and a size means the same to each of them. So a change
//! within one, or from one to another, changes the meaning of no data.

use std::cell::RefCell;

use instar_ir::libc::{self, Operation, Resource};
use instar_ir::{BinaryOp, Expr, Name, Side, Type, bare};
use rustc_hash::FxHashMap;

use super::accesses::Bodies;
use super::body::{Body, Holder, Sink};

/// Where the pointer that a function returns comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// It is null, or was given to the function.
    Caller,
    Heap,
    Other,
}

pub(super) struct Allocators<'a> {
    bodies: &'a Bodies<'a>,
    known: RefCell<FxHashMap<(Side, Name), Source>>,
}

impl<'a> Allocators<'a> {
    pub(super) fn new(bodies: &'a Bodies<'a>) -> Self {
        Allocators { bodies, known: RefCell::default() }
    }

    /// Whether a function returns memory into which it has put nothing, and does not scale its size.
    pub(super) fn has(&self, side: Side, name: &Name) -> bool {
        self.result(side, name) == Source::Heap
    }

    fn result(&self, side: Side, name: &Name) -> Source {
        let key = (side, name.clone());
        if let Some(known) = self.known.borrow().get(&key) {
            return *known;
        }
        // A function that leads back to itself gets this answer.
        self.known.borrow_mut().insert(key.clone(), Source::Other);
        let is_raw = |row: &libc::Row| {
            row.acquires() == Some(Resource::Memory)
                && row.operation() != Some(Operation::Duplicate)
        };
        let source = match self.bodies.get(side, name) {
            Some(body) => self.returned(side, &body),
            None if libc::row(name).is_some_and(is_raw) => Source::Heap,
            None => Source::Other,
        };
        self.known.borrow_mut().insert(key, source);
        source
    }

    fn returned(&self, side: Side, body: &Body) -> Source {
        let returns =
            (0..body.steps.len()).filter(|it| matches!(body.steps[*it].sink, Sink::Return));
        let (mut worst, mut holders) = (None, Vec::new());
        for step in body.sources(returns).into_iter().map(|step| &body.steps[step]) {
            let source = match (&step.sink, bare(&step.value)) {
                (Sink::Result, _) if body.holds_pointer(step) => {
                    step.site.callee().map_or(Source::Other, |callee| self.result(side, callee))
                }
                (Sink::Memory(address, _), _) if body.is_through_pointer(address) => Source::Other,
                (Sink::Return, _) if step.value.ty() != Type::Pointer => Source::Other,
                (Sink::Return | Sink::Local(_), value) if step.value.ty() == Type::Pointer => {
                    holders.extend(body.buffer(value));
                    let is_plain = matches!(value, Expr::Local(..)) || value.constant() == Some(0);
                    if is_plain { Source::Caller } else { Source::Other }
                }
                (_, value) if value.contains(&is_scaled) => Source::Other,
                _ => Source::Caller,
            };
            if source == Source::Other {
                return source;
            }
            worst = worst.max(Some(source));
        }
        worst.filter(|_| !self.fills(side, body, &holders, 2)).unwrap_or(Source::Other)
    }

    /// Whether a function, or one that it calls, writes through some of its pointers.
    fn fills(&self, side: Side, body: &Body, pointers: &[Holder], depth: u32) -> bool {
        let is_one = |part: &Expr| matches!(part, Expr::Local(_, id) if pointers.contains(&id.0));
        body.steps.iter().any(|step| match (&step.sink, step.site.callee()) {
            (Sink::Memory(address, _), _) => address.contains(&is_one),
            (Sink::Argument(position), Some(callee)) if step.value.contains(&is_one) => {
                self.bodies.get(side, callee).is_some_and(|callee| {
                    depth == 0 || self.fills(side, &callee, &[*position], depth - 1)
                })
            }
            (Sink::Argument(_), None) => step.value.contains(&is_one),
            _ => false,
        })
    }
}

fn is_scaled(part: &Expr) -> bool {
    matches!(part, Expr::Binary(BinaryOp::Mul | BinaryOp::Div | BinaryOp::Shl | BinaryOp::Shr, ..))
        && part.operands().filter(|operand| operand.constant().is_some()).count() == 1
}
