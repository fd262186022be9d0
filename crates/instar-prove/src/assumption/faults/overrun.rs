//! The old version stays within an array.

use std::sync::Arc;

use instar_ir::libc::{Fact, Operation, Parameter, Row};
use instar_ir::{Action, BinaryOp, Call, Callee, Condition, Expr, Fault, Function};
use instar_ir::{Global, Name, NamedKind, Side, Type, array_name, bare, identifier};

use crate::assumption::draft::{Draft, Meaning, Versions};
use crate::assumption::words::place;
use crate::callees::Callees;
use crate::site::{Member, Site};

/// An array that the old version never goes past the end of.
#[derive(Clone, Debug, PartialEq)]
pub enum NoOverrun {
    /// One that is longer now, in these functions.
    Array(Name, Vec<Name>),
    /// A global that is longer now.
    Global(Name),
    /// One that is reached at a site where no check guards its end.
    At {
        /// An access to the last member of a record, or a call of the C library.
        site: Site,
        /// The array and its size, as [`array_at`] gives them.
        array: (Name, u64),
        /// What staying within it comes to.
        bound: Bound,
    },
}

/// What it means for a site to stay within an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The index of an access is below the length.
    Index,
    /// The size given to `memcpy` or its kin is no greater.
    Size,
    /// The string given to `strcpy` is shorter.
    Length,
    /// The call does what its bounded sibling would.
    Sibling,
    /// `strcpy` does what `snprintf` would.
    Formatted,
    /// `strcpy` does what `strncpy` would with this limit, but for the padding; and if `ends` or
    /// the limit spares the last byte, what a zero there would.
    Padded {
        /// The third argument of `strncpy`.
        limit: u64,
        /// Whether the last byte is cleared afterwards.
        ends: bool,
    },
}

impl Bound {
    /// Whether a function writes as many bytes as its third argument says.
    pub fn is_sized(row: &Row) -> bool {
        let stops_at_terminator = row.parameter(1) == Parameter::Str;
        row.parameter(0) == Parameter::Room(2) && row.has(Fact::Writes) && !stops_at_terminator
    }

    /// The call that stands for `call`, or that is made to test it, for an array of this size.
    pub fn call(self, row: &Row, call: &Call, size: u64) -> Option<Call> {
        let (to, rest) = call.arguments.split_at_checked(1)?;
        let (room, format) = (&[Expr::Const(Type::SIZE, size)][..], Expr::Text(b"%s\0"[..].into()));
        let (is_copy, mut result) = (row.operation() == Some(Operation::CopyString), call.result);
        let (callee, arguments) = match self {
            Bound::Length if is_copy => {
                result = None;
                (Operation::Length.function(), rest.to_vec())
            }
            Bound::Padded { limit, .. }
                if is_copy && matches!(size.checked_sub(limit), Some(0 | 1)) =>
            {
                ("strncpy", [to, rest, &[Expr::Const(Type::SIZE, limit)]].concat())
            }
            Bound::Sibling if row.format().is_some() => (row.bounded()?, [to, room, rest].concat()),
            // The others return something else.
            _ if result.is_some() => return None,
            Bound::Sibling if row.has(Fact::Composes) => {
                (row.bounded()?, [to, rest, room].concat())
            }
            Bound::Formatted if is_copy => ("snprintf", [to, room, &[format], rest].concat()),
            _ => return None,
        };
        Some(Call { result, callee: Callee::Direct(callee.into()), arguments })
    }

    /// Where the array that a site reaches starts.
    pub fn start(self, site: &Site) -> Option<&Expr> {
        match self {
            Bound::Index => indexed(site).map(|(start, _)| start),
            _ => site.call()?.arguments.first().map(bare),
        }
    }

    fn impose(self, draft: &mut Draft<'_>, site: &Site, size: u64) -> Option<()> {
        let (room, version) = (Expr::Const(Type::SIZE, size), draft.written[site.side]);
        let bounded = || self.call(version.row_of(site.call()?)?, site.call()?, size);
        match self {
            Bound::Index => {
                let offset = indexed(site)?.1.clone().cast(Type::SIZE);
                draft.assume(site, offset.binary(BinaryOp::Lt, room));
            }
            Bound::Size => {
                let size = site.call()?.arguments.get(2)?.clone().cast(Type::SIZE);
                draft.assume(site, size.binary(BinaryOp::Le, room));
            }
            Bound::Length => {
                let (length, call) = (draft.temporary(Type::SIZE), bounded()?);
                draft.insert(site, Action::Call(Call { result: Some(length), ..call }));
                draft.assume(site, Expr::Local(Type::SIZE, length).binary(BinaryOp::Lt, room));
            }
            Bound::Sibling | Bound::Formatted | Bound::Padded { .. } => {
                draft.set(site, Action::Call(bounded()?));
            }
        }
        // A string that just fits is one byte longer than a limit that spares the last.
        if matches!(self, Bound::Padded { limit, ends } if ends || limit < size) {
            let last = Expr::Const(Type::SIZE, size.checked_sub(1)?);
            let address = site.call()?.arguments[0].clone().binary(BinaryOp::Add, last);
            let value = Expr::Const(Type::BYTE, 0);
            draft.insert(&site.next().pop()?, Action::Store { address, value });
        }
        Some(())
    }
}

impl Meaning for NoOverrun {
    fn words(&self) -> String {
        let (site, array, size, bound) = match self {
            NoOverrun::Array(name, _) | NoOverrun::Global(name) => {
                return format!("the old version never overran `{}`", identifier(name));
            }
            NoOverrun::At { site, array: (name, size), bound } => {
                (site, identifier(name), size, bound)
            }
        };
        match (bound, site.callee()) {
            (Bound::Padded { .. }, _) => format!(
                "`strcpy` never overran `{array}` at {}, and nothing reads that past the string's end",
                place(site)
            ),
            (_, Some(callee)) => format!(
                "`{callee}` wrote at most {size} bytes into `{array}` at {}, which overran it otherwise",
                place(site)
            ),
            (_, None) => format!("the old version never overran `{array}` at {}", site.at()),
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        match self {
            NoOverrun::Array(_, functions) => functions.contains(function),
            NoOverrun::Global(_) => false,
            NoOverrun::At { site, .. } => site.function.name == *function,
        }
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        match self {
            NoOverrun::Array(name, _) if draft.side == Side::Old => {
                let is_its = |site: &Site| matches!(site.action(), Some(Action::Check(_, Fault::Bounds { array, .. })) if array == name);
                draft.sites().iter().filter(|site| is_its(site)).for_each(|site| draft.trust(site));
            }
            NoOverrun::At { site, array, bound } if draft.has(site) => {
                bound.impose(draft, site, array.1);
            }
            _ => {}
        }
    }

    fn rewrite(&self, draft: &mut Draft<'_>) {
        let (NoOverrun::Array(name, _), Side::Old) = (self, draft.side) else { return };
        let Some(new) = draft.written.new.program.function(&draft.original.name).known() else {
            return;
        };
        for index in 0..draft.function.slots.len() {
            let slot = &draft.function.slots[index];
            let longer =
                NoOverrun::longer(&slot.name, &slot.size, &new).filter(|_| slot.name == *name);
            longer.into_iter().for_each(|size| lengthen(&mut draft.function, index, size));
        }
    }

    fn rewrite_global(&self, written: Versions<'_>, side: Side, global: &mut Arc<Global>) {
        let stride = |global: &Global| global.element.as_ref().and_then(Expr::constant);
        if matches!(self, NoOverrun::Global(name) if side == Side::Old && *name == global.name)
            && let Some(new) = written.new.program.global(&global.name).known()
            && stride(global).is_some_and(|old| Some(old) == stride(&new))
            && global.size.constant() < new.size.constant()
        {
            Arc::make_mut(global).size = new.size.clone();
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let NoOverrun::At { site, array, bound } = self else { return None };
        let found = bound.start(site).and_then(|it| array_at(written.old, &site.function, it));
        let is_library = site.call().is_none_or(|call| {
            written
                .old
                .row_of(call)
                .is_some_and(|row| *bound != Bound::Size || Bound::is_sized(row))
        });
        (found.as_ref() != Some(array) || !is_library)
            .then(|| format!("what is written at {} is not known", site.at()))
    }
}

impl NoOverrun {
    /// The size of the array called `name` in `new`, if that is greater than `size`.
    pub fn longer<'f>(name: &Name, size: &Expr, new: &'f Function) -> Option<&'f Expr> {
        let namesakes = new.slots.iter().filter(|slot| slot.name == *name && !name.is_empty());
        let mut sizes = namesakes.map(|slot| &slot.size);
        // Several blocks may each declare one. If one has kept its size, this is taken for that.
        if sizes.clone().any(|new| new.constant() == size.constant()) {
            return None;
        }
        sizes.find(|new| !matches!(new, Expr::Named(..)) && new.constant() > size.constant())
    }
}

/// For the check of an element of an array in a record: where the array starts, and the offset.
fn indexed(site: &Site) -> Option<(&Expr, &Expr)> {
    let Action::Check(Condition { value: Expr::Accessible(element, _), .. }, _) = site.action()?
    else {
        return None;
    };
    let Expr::Binary(BinaryOp::Add, start, offset) = &**element else { return None };
    Member::at(start)?.record().filter(|_| Member::at(element).is_none())?;
    Some((start, offset))
}

/// The name and size of the variable, or the array in a record, that starts at `address`.
pub fn array_at(version: &Callees<'_>, function: &Function, address: &Expr) -> Option<(Name, u64)> {
    let (name, size) = match (address, Member::at(address)) {
        (Expr::Slot(slot), _) => {
            (function.slots[slot.0].name.clone(), function.slots[slot.0].size.constant()?)
        }
        (_, Some(Member::Global(name))) => {
            (name.clone(), version.program.global(&name).known()?.size.constant()?)
        }
        (_, Some(Member::Field(name))) => {
            let size =
                version.program.constant(&function.name, NamedKind::Size, &array_name(&name));
            (name, size?)
        }
        _ => return None,
    };
    Some((name, size))
}

/// Gives a slot a new size, and its initialiser with it.
fn lengthen(function: &mut Function, slot: usize, new_size: &Expr) {
    let old_size = std::mem::replace(&mut function.slots[slot].size, new_size.clone());
    for statement in function.blocks.iter_mut().flat_map(|block| &mut block.statements) {
        match &mut statement.action {
            Action::Fill { to: Expr::Slot(id), size, .. }
                if id.0 == slot && size.constant() == old_size.constant() =>
            {
                *size = new_size.clone()
            }
            _ => {}
        }
    }
}
