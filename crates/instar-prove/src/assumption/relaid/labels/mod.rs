//! Where renumbered labels get to in the rest of the program, and whether they are numbers there.
//!
//! C lets any integer hold a label, so besides a place that is declared to, one that is given a
//! label, is compared with one or shares values with such a place is taken to. That guesses both
//! ways, so what is found is only an objection: it stops a proof, but makes no witness.

mod numeric;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, Call, Callee, Definition, Exit, Expr, Function, Global, Holder};
use instar_ir::{Initial, LocalId, Location, Name, Named, NamedKind, SlotId, Type};
use instar_ir::{address_root, bare};

use super::successors::Succession;
use crate::assumption::draft::Versions;
use crate::site::Member;

/// How many times a function is read, for all functions together.
const MOST_READINGS: usize = 200;

/// Something that may hold a label.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Local(Name, LocalId),
    Slot(Name, SlotId),
    Member(Member),
    Result(Name),
}

struct Flow<'a> {
    written: Versions<'a>,
    /// The labels that moved, with their old and new numbers.
    moved: BTreeMap<Name, [u64; 2]>,
    holders: BTreeSet<Place>,
    /// The functions that are yet to be read with what is now known.
    pending: BTreeSet<Name>,
    /// The definition that is being read.
    reading: Option<Name>,
}

/// Where renumbered labels get to in the old version.
pub(super) struct Spread {
    /// A line that seems to depend on the number of one.
    pub(super) numeric_use: Option<Location>,
    /// A function that names another label where it named one of them, or the other way round.
    pub(super) succession: Option<Succession>,
    /// The globals and fields that hold them.
    pub(super) members: Vec<Member>,
}

/// Follows the labels that `functions` mention and that have another number now.
pub(super) fn spread(written: Versions<'_>, functions: &[Arc<Function>]) -> Spread {
    let mut flow = Flow::new(written);
    for function in functions {
        flow.pending.insert(function.name.clone());
        function.visit(|expr, _| flow.note_moved(&function.name, expr));
    }
    let program = written.old.program;
    for neighbour in program.neighbours().iter().filter_map(|name| program.function(name).known()) {
        flow.note_declared(&neighbour);
    }
    flow.follow()
}

/// Follows the labels that a global starts with and that have another number now.
pub(super) fn spread_from(written: Versions<'_>, global: &Global) -> Spread {
    let mut flow = Flow::new(written);
    for Initial { offset, value } in &global.initial {
        flow.note_moved(&global.name, bare(value));
        if flow.is_moved(value) {
            flow.add(Place::Member(initialised(global, offset)), None);
        }
    }
    flow.follow()
}

/// What lies at an offset in a global: the innermost field, or else the global itself.
fn initialised(global: &Global, offset: &Expr) -> Member {
    let mut member = Member::Global(global.name.clone());
    offset.visit(&mut |part| {
        if let Expr::Named(_, Named { kind: NamedKind::Field, name, .. }) = part {
            member = Member::Field(name.clone());
        }
    });
    member
}

fn place(function: &Function, expr: &Expr) -> Option<Place> {
    match bare(expr) {
        Expr::Local(_, id) => Some(Place::Local(function.name.clone(), *id)),
        Expr::Load(_, address) => place_at(function, address),
        address if address.ty() == Type::Pointer => place_at(function, address),
        _ => None,
    }
}

/// A pointer is one place with what it points to, unless that is a field.
fn place_at(function: &Function, address: &Expr) -> Option<Place> {
    Member::at(address).map(Place::Member).or_else(|| match address_root(bare(address)) {
        Expr::Slot(slot) => Some(Place::Slot(function.name.clone(), *slot)),
        Expr::Local(_, id) => Some(Place::Local(function.name.clone(), *id)),
        Expr::Global(name) => Some(Place::Member(Member::Global(name.clone()))),
        _ => None,
    })
}

impl<'a> Flow<'a> {
    fn new(written: Versions<'a>) -> Self {
        let (moved, holders, pending, reading) = Default::default();
        Flow { written, moved, holders, pending, reading }
    }

    fn follow(mut self) -> Spread {
        let mut numeric_use = None;
        for _ in 0..MOST_READINGS {
            let next = self.pending.pop_first().filter(|_| numeric_use.is_none());
            let Some(name) = next else { break };
            self.reading = Some(name.clone());
            if let Some(function) = self.written.old.program.function(&name).known() {
                self.spread(&function);
                numeric_use = self.find_number(&function).or_else(|| self.find_namesake(&function));
            } else if let Some(global) = self.written.old.program.global(&name).known() {
                numeric_use = self.starts_as_number(&global).then(|| global.at.0.clone());
            }
        }
        // A global may leave a field at zero without naming it.
        let (program, is_open) = (self.written.old.program, numeric_use.is_none());
        if is_open && self.zero_matters() {
            let mut globals =
                program.neighbours().into_iter().filter_map(|it| program.global(&it).known());
            numeric_use = globals.find(|it| self.starts_as_number(it)).map(|it| it.at.0.clone());
        }
        let member = |place| if let Place::Member(member) = place { Some(member) } else { None };
        let succession = self.succession();
        let members = self.holders.into_iter().filter_map(member).collect();
        Spread { numeric_use, succession, members }
    }

    fn succession(&self) -> Option<Succession> {
        let all = self.written.old.layouts.successions.get_or_init(|| {
            let users = self.written.old.program.neighbours();
            users.iter().flat_map(|user| Succession::all(self.written, user, "")).collect()
        });
        let is_moved = |name: &Name| self.moved.contains_key(name);
        all.iter().find(|it| is_moved(&it.names.old) || is_moved(&it.names.new)).cloned()
    }

    fn is_moved(&self, expr: &Expr) -> bool {
        matches!(bare(expr), Expr::Named(_, named) if self.moved.contains_key(&named.name))
    }

    fn note_moved(&mut self, scope: &Name, expr: &Expr) {
        if let Expr::Named(_, Named { kind: NamedKind::Label, name, value }) = expr {
            self.note_label(scope, name, *value);
        }
    }

    fn note_label(&mut self, scope: &Name, label: &Name, old: u64) {
        let now = self.written.new.program.constant(scope, NamedKind::Label, label);
        if let Some(now) = now.filter(|&now| now != old) {
            self.moved.insert(label.clone(), [old, now]);
        }
    }

    /// Notes what a function reads that is declared with the type of a label that moved.
    fn note_declared(&mut self, function: &Function) {
        for (holder, labels) in function.fine_print.enumerated.iter() {
            if labels.iter().any(|(label, _)| self.moved.contains_key(label)) {
                for (label, number) in labels {
                    self.note_label(&function.name, label, *number as u64);
                }
                let place = match holder {
                    Holder::Local(local) => Place::Local(function.name.clone(), *local),
                    Holder::Field(field) => Place::Member(Member::Field(field.clone())),
                    Holder::Global(global) => Place::Member(Member::Global(global.clone())),
                    Holder::Result(callee) => Place::Result(callee.clone()),
                };
                self.add(place, Some(function));
                self.pending.insert(function.name.clone());
            }
        }
    }

    fn carries(&self, function: &Function, expr: &Expr) -> bool {
        self.is_moved(expr) || self.holds(place(function, expr))
    }

    fn holds(&self, place: Option<Place>) -> bool {
        place.is_some_and(|place| self.holders.contains(&place))
    }

    /// Each value of a function with the place that it goes to or is compared with.
    fn links<'f>(&self, function: &'f Function) -> Vec<(Option<Place>, &'f Expr, &'f Location)> {
        let (mut links, own) = (Vec::new(), || function.name.clone());
        for statement in function.statements() {
            let mut link = |to, value| links.push((to, value, &*statement.at));
            match &statement.action {
                Action::Assign(local, value) => link(Some(Place::Local(own(), *local)), value),
                Action::Store { address, value } => link(place_at(function, address), value),
                Action::Call(Call { callee: Callee::Direct(callee), arguments, .. }) => {
                    let known = self.written.old.program.function(callee).known();
                    let fixed = arguments.iter().take(known.map_or(0, |known| known.parameters));
                    for (index, value) in fixed.enumerate() {
                        link(Some(Place::Local(callee.clone(), LocalId(index))), value);
                    }
                }
                _ => {}
            }
        }
        for terminator in function.blocks.iter().map(|block| &block.terminator) {
            let mut link = |to, value| links.push((to, value, &*terminator.at));
            match &terminator.exit {
                Exit::Return(Some(value)) => link(Some(Place::Result(own())), value),
                Exit::Switch(subject, cases, _) => {
                    cases.iter().for_each(|case| link(place(function, &subject.value), &case.value))
                }
                _ => {}
            }
        }
        function.visit(|expr, at| {
            if let Expr::Binary(BinaryOp::Eq | BinaryOp::Ne, a, b) = expr {
                links.extend([(place(function, a), &**b, at), (place(function, b), &**a, at)]);
            }
        });
        links
    }

    /// Notes the places with which a function shares labels.
    fn spread(&mut self, function: &Function) {
        let links = self.links(function);
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, self.holders.len()) != self.holders.len() {
            for (to, value, _) in &links {
                if self.holds(to.clone()) || self.carries(function, value) {
                    let places = to.iter().cloned().chain(place(function, value));
                    places.for_each(|place| self.add(place, Some(function)));
                }
            }
            for (call, _) in function.calls() {
                if let (Callee::Direct(callee), Some(local)) = (&call.callee, call.result) {
                    let ends =
                        [Place::Result(callee.clone()), Place::Local(function.name.clone(), local)];
                    if ends.iter().any(|end| self.holders.contains(end)) {
                        ends.into_iter().for_each(|end| self.add(end, Some(function)));
                    }
                }
            }
        }
    }

    fn add(&mut self, place: Place, reading: Option<&Function>) {
        if !self.holders.insert(place.clone()) {
            return;
        }
        let program = self.written.old.program;
        let shared = match &place {
            Place::Member(member) => member.name(),
            Place::Result(owner) if program.function(owner) != Definition::Absent => owner,
            Place::Local(owner, id)
                if reading.is_none_or(|it| *owner != it.name || id.0 < it.parameters) =>
            {
                owner
            }
            _ => return,
        };
        let readers = program.users(shared).into_iter().chain([shared.clone()]);
        // Whoever makes a record may leave the field zero without naming it.
        let makers = if let Place::Member(field) = &place { field.record() } else { None };
        let readers = readers.chain(makers.into_iter().flat_map(|record| program.users(record)));
        self.pending.extend(readers.filter(|reader| reading.is_none_or(|it| *reader != it.name)));
    }
}
