//! Follows the pointers of one function along its control flow.
//!
//! Invariant: if a local or a cell of memory may hold a pointer to an object at some statement, the
//! facts there say so. A pointer turns stale when control leaves the block of its variable, and stays
//! stale if control comes back.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::libc::{self, Fact, Operation, Row};
use instar_ir::{Action, BinaryOp, BlockId, Call, Callee, Exit, Expr, Function, LocalId};
use instar_ir::{Location, Name, Type, address_root};

use super::fate::{Dangling, Fate, Fates, Object};

/// What a callee does with its arguments.
pub(super) enum Use {
    Seen(Arc<Fates>),
    Unseen,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pointer {
    object: Object,
    is_stale: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Local(LocalId),
    /// Memory, in an object if that is known, and at a spot if that is.
    Cell(Option<Object>, Option<Spot>),
}

/// An address, as one of [`Survey::roots`] and an offset from it.
type Spot = (usize, u64);
type Facts = BTreeSet<(Holder, Pointer)>;
type Targets = BTreeSet<Pointer>;

pub(super) struct Survey<'a> {
    function: &'a Function,
    watched: Option<&'a Expr>,
    callee: &'a dyn Fn(&Name) -> Use,
    roots: Vec<&'a Expr>,
    facts: Facts,
    /// The statement that is being surveyed.
    at: (BlockId, usize),
    fates: Fates,
    /// The statements at which each object dangles, and whether it is left behind there.
    dangling: BTreeSet<((BlockId, usize), Object, bool)>,
}

impl<'a> Survey<'a> {
    /// Only the parameters of a function that `is_called` are followed.
    pub(super) fn run(
        function: &'a Function,
        watched: Option<&'a Expr>,
        is_called: bool,
        callee: &'a dyn Fn(&Name) -> Use,
    ) -> Fates {
        let (roots, facts, fates, dangling) = Default::default();
        let at = (BlockId(0), 0);
        let mut survey = Survey { function, watched, callee, roots, facts, at, fates, dangling };
        let parameters = (0..function.parameters).filter(|_| is_called);
        let start = parameters
            .filter(|&index| carries_address(function.locals[index].ty))
            .map(|index| (Holder::Local(LocalId(index)), live(Object::Parameter(index))));
        let mut entries = vec![None::<Facts>; function.blocks.len()];
        entries[0] = Some(start.collect());
        let mut pending = BTreeSet::from([BlockId(0)]);
        while let Some(id) = pending.pop_first() {
            survey.facts = entries[id.0].clone().unwrap_or_default();
            survey.block(id);
            for next in function.blocks[id.0].terminator.exit.successors() {
                if !entries[next.0].as_ref().is_some_and(|known| known.is_superset(&survey.facts)) {
                    entries[next.0].get_or_insert_default().extend(&survey.facts);
                    pending.insert(next);
                }
            }
        }
        let dangling = survey.dangling.iter().filter_map(|&it| survey.describe(it)).collect();
        Fates { dangling, ..survey.fates }
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.function.blocks[id.0];
        for (index, statement) in block.statements.iter().enumerate() {
            self.arrive(id, index);
            statement.action.operands().into_iter().for_each(|operand| self.read(operand));
            self.act(&statement.action);
        }
        self.arrive(id, block.statements.len());
        block.terminator.exit.operands().into_iter().for_each(|operand| self.read(operand));
        if let Exit::Return(result) = &block.terminator.exit {
            self.leave(result.as_ref());
        }
    }

    fn is_gone(&self, object: Object) -> bool {
        let variables = &self.function.fine_print.variables;
        matches!(object, Object::Variable(index) if !variables[index].lives_at(self.at.0, self.at.1))
    }

    /// Ends the lives of the variables whose blocks were left on the way to a statement.
    fn arrive(&mut self, block: BlockId, index: usize) {
        self.at = (block, index);
        let is_lost = |holder| matches!(holder, Holder::Cell(Some(it), _) if self.is_gone(it));
        let turns_stale = |it: Pointer| !it.is_stale && self.is_gone(it.object);
        if self.facts.iter().any(|&(holder, pointer)| is_lost(holder) || turns_stale(pointer)) {
            let kept = self.facts.iter().filter(|&&(holder, _)| !is_lost(holder));
            let aged = |it: Pointer| Pointer { is_stale: it.is_stale || turns_stale(it), ..it };
            self.facts = kept.map(|&(holder, pointer)| (holder, aged(pointer))).collect();
        }
    }

    fn act(&mut self, action: &'a Action) {
        match action {
            Action::Assign(local, value) => {
                let targets = self.targets(value);
                self.assign(*local, targets);
            }
            Action::Forget(local) => self.assign(*local, Targets::new()),
            Action::Store { address, value } => {
                let (targets, spot) = (self.targets(value), self.spot(address));
                self.write(address);
                let is_replaced =
                    |it| spot.is_some() && matches!(it, Holder::Cell(_, at) if at == spot);
                self.facts.retain(|&(holder, _)| !is_replaced(holder));
                self.put(address, spot, &targets);
            }
            Action::Copy { to, from, .. } => {
                self.write(to);
                self.copy(to, from);
            }
            Action::Fill { to, .. } => self.write(to),
            Action::Call(call) => self.call(call),
            _ => {}
        }
    }

    fn call(&mut self, call: &'a Call) {
        let arguments: Vec<_> = call.arguments.iter().map(|it| self.targets(it)).collect();
        self.access(&self.shared());
        let name = if let Callee::Direct(name) = &call.callee { Some(name) } else { None };
        let is_concerned = arguments.iter().any(|targets| !targets.is_empty());
        let callee = name.filter(|_| is_concerned).map_or(Use::Unseen, self.callee);
        let row = name.and_then(|name| libc::row(name));
        // A count of the library's is as wide as an address, but is none.
        let gives_pointer = call
            .result
            .is_some_and(|it| row.is_none() || self.function.locals[it.0].ty == Type::Pointer);
        let mut result = Targets::new();
        for (position, targets) in arguments.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
            let content = self.reachable(targets);
            self.access(&(targets | &content));
            // The value of a statement expression is still in the hands of its block.
            let gone = targets.iter().filter(|it| self.is_gone(it.object));
            let gone: Vec<_> = gone.map(|it| (self.at, it.object, false)).collect();
            self.dangling.extend(gone);
            for (object, targets) in
                [(Object::Parameter(position), targets), (Object::Within(position), &content)]
            {
                let fate = match &callee {
                    Use::Seen(fates) => fates.objects.get(&object).cloned().unwrap_or_default(),
                    Use::Unseen => Fate {
                        is_returned: targets.iter().any(|it| self.may_give_back(call, it.object)),
                        is_lent: true,
                        ..Fate::default()
                    },
                };
                result.extend(targets.iter().filter(|_| fate.is_returned && gives_pointer));
                self.suffer(call, targets, &fate);
            }
        }
        match (row.and_then(Row::operation), &call.arguments[..], call.result) {
            (Some(Operation::CopyBytes | Operation::MoveBytes), [to, from, _], _) => {
                self.copy(to, from)
            }
            (_, _, Some(local)) if row.is_some_and(|row| row.has(Fact::Scratch)) => {
                let address = Expr::Local(Type::Pointer, local);
                result.insert(live(self.object_at(&address).unwrap_or(Object::Scratch)));
            }
            _ => {}
        }
        call.result.into_iter().for_each(|local| self.assign(local, std::mem::take(&mut result)));
    }

    /// Whether unseen code gives a pointer of a type that could lead into `object`.
    fn may_give_back(&self, call: &Call, object: Object) -> bool {
        let pointee = call.result.and_then(|local| *self.function.locals[local.0].pointee);
        pointee.is_some_and(|size| size == 1 || Some(size) == self.size(object))
    }

    /// Lets the `fate` of an argument befall its targets.
    fn suffer(&mut self, call: &'a Call, targets: &Targets, fate: &Fate) {
        for &pointer in targets {
            let own = self.fate(pointer);
            own.is_written |= fate.is_written;
            own.is_lent |= fate.is_lent;
            own.is_unqualified |= fate.is_unqualified;
            self.facts.extend(fate.is_kept.then_some((Holder::Cell(None, None), pointer)));
        }
        for address in fate.kept_in.iter().filter_map(|&position| call.arguments.get(position)) {
            if address.constant().is_none() {
                self.put(address, None, targets);
            }
        }
    }

    fn leave(&mut self, result: Option<&'a Expr>) {
        let returned = result.map(|value| self.targets(value)).unwrap_or_default();
        self.access(&returned);
        let mut left = returned.clone();
        returned.into_iter().for_each(|pointer| self.fate(pointer).is_returned = true);
        for (holder, pointer) in self.facts.clone() {
            match holder {
                Holder::Cell(None, _) => self.fate(pointer).is_kept = true,
                Holder::Cell(Some(Object::Parameter(position)), _) => {
                    self.fate(pointer).kept_in.insert(position);
                }
                _ => continue,
            }
            left.insert(pointer);
        }
        let drops_const = *self.function.fine_print.drops_const;
        self.fates.objects.values_mut().for_each(|fate| fate.is_unqualified |= drops_const);
        self.dangling.extend(left.iter().map(|pointer| (self.at, pointer.object, true)));
    }

    fn fate(&mut self, pointer: Pointer) -> &mut Fate {
        self.fates.objects.entry(pointer.object).or_default()
    }

    fn assign(&mut self, local: LocalId, targets: Targets) {
        let is_moved = |(root, _): Spot| {
            self.roots[root].contains(&|part| matches!(part, Expr::Local(_, it) if *it == local))
        };
        let others = std::mem::take(&mut self.facts).into_iter().filter_map(|fact| match fact {
            (Holder::Local(holder), _) if holder == local => None,
            (Holder::Cell(within, Some(spot)), pointer) if is_moved(spot) => {
                Some((Holder::Cell(within, None), pointer))
            }
            fact => Some(fact),
        });
        self.facts =
            others.chain(targets.into_iter().map(|it| (Holder::Local(local), it))).collect();
    }

    /// Adds to what the memory at an address may hold.
    fn put(&mut self, address: &'a Expr, spot: Option<Spot>, targets: &Targets) {
        let place = |it: &Pointer| Some(it.object).filter(|it| !matches!(it, Object::Within(_)));
        let mut places: Vec<_> = self.targets(address).iter().map(place).collect();
        places.extend(places.is_empty().then_some(None));
        for within in places {
            self.facts.extend(targets.iter().map(|&it| (Holder::Cell(within, spot), it)));
        }
    }

    fn copy(&mut self, to: &'a Expr, from: &'a Expr) {
        let source = self.targets(from);
        self.access(&source);
        self.put(to, None, &self.content(&source));
    }

    fn write(&mut self, address: &'a Expr) {
        let targets = self.targets(address);
        self.access(&targets);
        // A local that is `const` is written by name only to initialise it.
        if !matches!(address_root(address), Expr::Slot(_)) {
            targets.into_iter().for_each(|pointer| self.fate(pointer).is_written = true);
        }
    }

    fn read(&mut self, expr: &'a Expr) {
        if self.facts.iter().any(|(_, pointer)| pointer.is_stale) {
            expr.visit(&mut |part| {
                if let Expr::Load(_, address) = part {
                    let mut targets = self.targets(address);
                    // A pointer that was left in memory may have come back from anywhere there.
                    if targets.is_empty() && !matches!(address_root(address), Expr::Global(_)) {
                        targets = self.shared();
                    }
                    self.access(&targets);
                }
            });
        }
    }

    fn access(&mut self, targets: &Targets) {
        let stale = targets.iter().filter(|pointer| pointer.is_stale);
        self.dangling.extend(stale.map(|pointer| (self.at, pointer.object, false)));
    }

    fn held(&self, by: impl Fn(Holder) -> bool) -> Targets {
        self.facts.iter().filter(|&&(holder, _)| by(holder)).map(|&(_, pointer)| pointer).collect()
    }

    /// The pointers in memory that other code can reach.
    fn shared(&self) -> Targets {
        self.held(|holder| matches!(holder, Holder::Cell(None | Some(Object::Parameter(_)), _)))
    }

    /// The pointers that lie in some objects.
    fn content(&self, objects: &Targets) -> Targets {
        let stored = |it| matches!(it, Holder::Cell(Some(within), _) if includes(objects, within));
        &self.held(stored) | &given_within(objects)
    }

    /// The pointers that lie in some objects, in what those point to, and so on.
    fn reachable(&self, objects: &Targets) -> Targets {
        let mut found = self.content(objects);
        loop {
            let further = self.content(&found);
            if further.is_subset(&found) {
                return found;
            }
            found.extend(further);
        }
    }

    /// What a value may point to.
    fn targets(&mut self, value: &'a Expr) -> Targets {
        match value {
            _ if !carries_address(value.ty()) => Targets::new(),
            Expr::Slot(_) | Expr::Global(_) => {
                self.object_at(value).map(live).into_iter().collect()
            }
            Expr::Local(_, local) => self.held(|holder| holder == Holder::Local(*local)),
            Expr::Cast(_, inner) => self.targets(inner),
            Expr::Binary(BinaryOp::Sub, left, right) => match self.targets(right).is_empty() {
                true if right.ty() != Type::Pointer => self.targets(left),
                _ => Targets::new(),
            },
            Expr::Binary(_, left, _) if left.ty() == Type::Pointer => self.targets(left),
            Expr::Binary(_, left, right) => &self.targets(left) | &self.targets(right),
            Expr::Load(ty, address) => {
                let (objects, spot) = (self.targets(address), self.spot(address));
                let given = given_within(&objects).into_iter().filter(|_| *ty == Type::Pointer);
                let stored = self.held(|holder| match (holder, spot) {
                    (Holder::Cell(_, Some(at)), Some(spot)) if at.0 == spot.0 => at == spot,
                    (Holder::Cell(Some(within), _), _) => {
                        *ty == Type::Pointer && includes(&objects, within)
                    }
                    _ => false,
                });
                given.chain(stored).collect()
            }
            _ => Targets::new(),
        }
    }

    fn object_at(&self, address: &Expr) -> Option<Object> {
        if self.watched == Some(address) {
            return Some(Object::Watched);
        }
        let mut variables = self.function.fine_print.variables.iter();
        match variables.position(|variable| variable.address == *address) {
            Some(index) => Some(Object::Variable(index)),
            None => matches!(address, Expr::Slot(_)).then_some(Object::Temporary),
        }
    }

    /// An address that is a fixed distance from something that holds no index.
    fn spot(&mut self, address: &'a Expr) -> Option<Spot> {
        if let Expr::Binary(BinaryOp::Add, base, offset) = address {
            let offset = offset.constant()?;
            return self.spot(base).map(|(root, start)| (root, start.wrapping_add(offset)));
        }
        let known = self.roots.iter().position(|root| *root == address);
        let root = known.unwrap_or(self.roots.len());
        self.roots.extend(known.is_none().then_some(address));
        Some((root, 0))
    }

    fn size(&self, object: Object) -> Option<u64> {
        match object {
            Object::Parameter(index) => *self.function.locals[index].pointee,
            Object::Variable(index) => match self.function.fine_print.variables[index].address {
                Expr::Slot(slot) => self.function.slots[slot.0].size.constant(),
                _ => None,
            },
            Object::Within(_) | Object::Scratch | Object::Temporary | Object::Watched => None,
        }
    }

    fn describe(&self, entry: ((BlockId, usize), Object, bool)) -> Option<Dangling> {
        let ((block, index), object, is_left_behind) = entry;
        let name = match object {
            Object::Variable(index) => self.function.fine_print.variables[index].name.0.clone(),
            Object::Scratch => "alloca".into(),
            Object::Parameter(_) | Object::Within(_) | Object::Temporary | Object::Watched => {
                return None;
            }
        };
        let block = &self.function.blocks[block.0];
        let at: &Location = block.statements.get(index).map_or(&block.terminator.at, |it| &it.at);
        Some(Dangling { name, size: self.size(object), is_left_behind, at: at.clone() })
    }
}

fn live(object: Object) -> Pointer {
    Pointer { object, is_stale: false }
}

/// What the caller may have left in some objects.
fn given_within(objects: &Targets) -> Targets {
    let within = |pointer: &Pointer| match pointer.object {
        Object::Parameter(index) | Object::Within(index) => Some(live(Object::Within(index))),
        _ => None,
    };
    objects.iter().filter_map(within).collect()
}

fn includes(targets: &Targets, object: Object) -> bool {
    targets.iter().any(|pointer| pointer.object == object)
}

fn carries_address(ty: Type) -> bool {
    ty.bits() == 64 && !ty.is_float()
}
