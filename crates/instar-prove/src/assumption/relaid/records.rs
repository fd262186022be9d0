//! Code that would not follow a record to its new layout.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Action, BinaryOp, Both, Expr, Location, Name, Named, NamedKind, Program, Side};
use instar_ir::{Packing, array_name, bare, identifier};

use super::bits::packings;
use super::successors::Succession;
use crate::assumption::draft::Versions;
use crate::site::Member;

/// Less than this many bytes after a field may be just padding.
const PADDING: u64 = 8;

/// The fields of a record that the old version names, with their offsets there.
pub(super) type Fields = BTreeMap<Name, u64>;

/// One declaration of a record, in both versions.
struct Layout<'a> {
    written: Versions<'a>,
    record: &'a str,
    /// A definition that sees it in both, if one does.
    scope: Name,
    fields: Arc<Fields>,
}

/// A record, and the definitions that use it.
struct Users<'a> {
    layout: &'a Layout<'a>,
    names: BTreeSet<Name>,
}

/// Why a new layout of a record, as the function `scope` sees it, may matter inside the program.
pub(super) fn straggler(written: Versions<'_>, record: &str, scope: &Name) -> Option<String> {
    let layout = Layout::of(written, record, scope);
    written.old.layouts.stragglers.get(&layout.description(), 0, || {
        let users = layout.users();
        let tests = [
            Users::used_as_bytes,
            Users::declared_again,
            Users::filled_by_position,
            Users::starts_with_bits,
            Users::succeeded,
            Users::shortened,
            Users::outgrown,
            Users::no_longer_first,
        ];
        let why = tests.iter().find_map(|test| test(&users))?;
        Some(format!("`{record}` is laid out anew, and {why}"))
    })
}

/// Why a new field may be overwritten: it comes after the array at which the record used to end.
pub(super) fn lies_in_tail(written: Versions<'_>, field: &Member, scope: &Name) -> Option<String> {
    let layout = Layout::of(written, field.record()?, scope);
    let users = layout.users();
    let (tail, at) = users.tail()?;
    let offsets = [field.name(), tail].map(|it| users.constant(Side::New, NamedKind::Field, it));
    (offsets[0] > offsets[1]).then(|| {
        format!("`{}` comes after `{tail}`, which is allocated longer at {at}", field.name())
    })
}

/// A line at which a record is allocated with room to spare, so that its last array goes on.
pub fn is_stretched(program: &dyn Program, record: &str) -> Option<Location> {
    let is_size =
        |expr: &Expr| matches!(bare(expr), Expr::Named(_, named) if owner(named) == Some(record));
    let is_sum = |expr: &Expr| {
        expr.ty() != instar_ir::Type::Pointer
            && matches!(expr, Expr::Binary(BinaryOp::Add, a, b) if is_size(a) || is_size(b))
    };
    program.users(record).iter().find_map(|user| {
        let mut found = None;
        program.function(user).known()?.visit(|expr, at| {
            found = found.take().or_else(|| is_sum(expr).then(|| at.clone()));
        });
        found
    })
}

/// The record whose size or field a constant is.
fn owner(named: &Named) -> Option<&str> {
    match named.kind {
        NamedKind::Field => Some(named.name.rsplit_once('.')?.0),
        NamedKind::Size => Some(&named.name),
        _ => None,
    }
}

/// Shows `visitor` every expression of a function or global.
pub(super) fn visit(program: &dyn Program, name: &str, mut visitor: impl FnMut(&Expr)) {
    if let Some(function) = program.function(name).known() {
        function.visit(|expr, _| visitor(expr));
    } else if let Some(global) = program.global(name).known() {
        let parts = global.initial.iter().flat_map(|initial| [&initial.offset, &initial.value]);
        parts.for_each(|part| part.visit(&mut visitor));
    }
}

/// The definitions of either version that use the size or the bytes of a record.
fn measurers(written: Versions<'_>, record: &str) -> impl Iterator<Item = Name> {
    Side::BOTH.map(|side| written[side].program.users(record)).into_iter().flatten()
}

fn named_fields(written: Versions<'_>, record: &str) -> Fields {
    let (program, mut fields) = (written.old.program, Fields::new());
    for user in measurers(written, record).chain(program.neighbours()) {
        visit(program, &user, |expr| match expr {
            Expr::Named(_, named @ Named { kind: NamedKind::Field, name, value })
                if owner(named) == Some(record) =>
            {
                fields.entry(name.clone()).or_insert(*value);
            }
            _ => {}
        });
    }
    fields
}

impl<'a> Layout<'a> {
    fn of(written: Versions<'a>, record: &'a str, scope: &Name) -> Self {
        let sees = |it: &Name| {
            let size = |side: Side| written[side].program.constant(it, NamedKind::Size, record);
            Side::BOTH.into_iter().all(|side| size(side).is_some())
        };
        let other = (!sees(scope)).then(|| measurers(written, record).find(sees)).flatten();
        let fields = || named_fields(written, record).into();
        let fields = written.old.layouts.fields.get(&record.into(), 0, fields);
        Layout { written, record, scope: other.unwrap_or(scope.clone()), fields }
    }

    /// All that the scope tells of it.
    fn description(&self) -> Name {
        let numbers = Side::BOTH.map(|side| {
            let place = |it: &Name| {
                let bits = self.constant(side, NamedKind::Size, &Packing::name(it));
                [self.constant(side, NamedKind::Field, it), self.array(side, it), bits]
            };
            let size = self.constant(side, NamedKind::Size, self.record);
            Vec::from_iter(self.fields.keys().flat_map(place).chain([size]))
        });
        format!("{} {numbers:?}", self.record).into()
    }

    fn users(&self) -> Users<'_> {
        let has_stayed = |field: &Name, offset: u64| {
            let Both { old, new } = packings(self.written, &[&self.scope], field);
            self.constant(Side::New, NamedKind::Field, field) == Some(offset) && old == new
        };
        let moved = self.fields.iter().filter(|(field, offset)| !has_stayed(field, **offset));
        let naming = moved
            .flat_map(|(field, _)| Side::BOTH.map(|side| self.written[side].program.users(field)));
        let names = measurers(self.written, self.record).chain(naming.flatten()).collect();
        Users { layout: self, names }
    }

    fn constant(&self, side: Side, kind: NamedKind, name: &str) -> Option<u64> {
        self.written[side].program.constant(&self.scope, kind, name)
    }

    /// The size of a field, if it is an array.
    fn array(&self, side: Side, field: &str) -> Option<u64> {
        self.constant(side, NamedKind::Size, &array_name(field))
    }

    fn has_moved(&self, field: &str, offset: u64) -> bool {
        self.constant(Side::New, NamedKind::Field, field).is_some_and(|now| now != offset)
    }
}

impl<'a> std::ops::Deref for Users<'a> {
    type Target = Layout<'a>;

    fn deref(&self) -> &Layout<'a> {
        self.layout
    }
}

impl Users<'_> {
    fn used_as_bytes(&self) -> Option<String> {
        let programs = Side::BOTH.map(|side| self.written[side].program);
        let functions =
            programs.iter().flat_map(|it| self.names.iter().map(|name| it.function(name)));
        functions.filter_map(|function| function.known()).find_map(|function| {
            let mut puns = function.puns.iter();
            let pun = puns.find(|pun| *pun.record == *self.record)?;
            Some(format!("is used as plain bytes at {}", pun.at))
        })
    }

    /// Another unit has its own declaration of the record, which was the same and now is not.
    fn declared_again(&self) -> Option<String> {
        let agrees = |side: Side, user: &Name| {
            let fields = self.fields.keys().flat_map(|field| {
                [(NamedKind::Field, field.to_string()), (NamedKind::Size, Packing::name(field))]
            });
            fields.chain([(NamedKind::Size, self.record.into())]).all(|(kind, name)| {
                let own = self.written[side].program.constant(user, kind, &name);
                own.zip(self.constant(side, kind, &name)).is_none_or(|(a, b)| a == b)
            })
        };
        let user = self.names.iter().find(|it| agrees(Side::Old, it) && !agrees(Side::New, it))?;
        Some(format!("`{}` is compiled with another declaration of it", identifier(user)))
    }

    /// A value goes to the same offset as before, which is now that of another field.
    fn filled_by_position(&self) -> Option<String> {
        self.names.iter().find_map(|user| {
            let Both { old, new } = Both::from_fn(|side| self.stores(side, user));
            let (was, now) = old.iter().find_map(|(field, value)| {
                let is_kept = new.iter().any(|(it, same)| it.name == field.name && same == value);
                let mut heirs =
                    new.iter().filter(|(it, same)| it.value == field.value && same == value);
                // The heir of a field that is gone may be that field with another name.
                let is_gone = self.constant(Side::New, NamedKind::Field, &field.name).is_none();
                let has_left = |heir: &&Named| match is_gone {
                    true => self.constant(Side::Old, NamedKind::Field, &heir.name).is_some(),
                    false => !is_kept && self.has_moved(&field.name, field.value),
                };
                Some((field, heirs.next().map(|it| &it.0).filter(has_left)?))
            })?;
            let user = identifier(user);
            Some(format!("`{user}` gives `{}` the value that it gave `{}`", now.name, was.name))
        })
    }

    /// The fields that a definition writes, each with its value if that is a constant.
    fn stores(&self, side: Side, user: &Name) -> Vec<(Named, Option<Expr>)> {
        let (program, mut stores) = (self.written[side].program, Vec::new());
        let mut note = |address: &Expr, value: &Expr| {
            let is_fixed = !value.contains(&|it| matches!(it, Expr::Local(..) | Expr::Slot(_)));
            address.visit(&mut |part| match part {
                Expr::Named(_, field @ Named { kind: NamedKind::Field, .. })
                    if owner(field) == Some(self.record) =>
                {
                    stores.push((field.clone(), is_fixed.then(|| value.clone())));
                }
                _ => {}
            });
        };
        for statement in program.function(user).known().iter().flat_map(|it| it.statements()) {
            if let Action::Store { address, value } = &statement.action {
                note(address, value);
            }
        }
        for initial in program.global(user).known().iter().flat_map(|it| &it.initial) {
            note(&initial.offset, &initial.value);
        }
        stores
    }

    /// An initialiser gives whole bytes, which do not tell what each bit-field in them gets.
    fn starts_with_bits(&self) -> Option<String> {
        let bits = |field: &str| packings(self.written, &[&self.scope], field);
        self.fields.keys().map(|it| bits(it)).find(|it| it.old != it.new)?;
        let is_packed = |part: &Expr| {
            matches!(part, Expr::Named(_, field @ Named { kind: NamedKind::Field, name, .. })
                if owner(field) == Some(self.record) && bits(name) != Both::default())
        };
        let sets_bits = |name: &&Name| {
            let globals = Side::BOTH.map(|side| self.written[side].program.global(name).known());
            let mut values = globals.iter().flatten().flat_map(|global| &global.initial);
            values.any(|it| it.value.constant() != Some(0) && it.offset.contains(&is_packed))
        };
        let global = identifier(self.names.iter().find(sets_bits)?);
        Some(format!("`{global}` starts with some of its bits set"))
    }

    fn succeeded(&self) -> Option<String> {
        let first = |user| Succession::all(self.written, user, self.record).into_iter().next();
        Some(self.names.iter().find_map(first)?.words())
    }

    fn shortened(&self) -> Option<String> {
        let field = self.fields.keys().find(|field| {
            let sizes = Both::from_fn(|side| self.array(side, field));
            sizes.both().is_some_and(|it| it.new < it.old)
        })?;
        Some(format!("`{field}` is shorter"))
    }

    /// The field at which the old record ends, if it is allocated longer, and where it is.
    fn tail(&self) -> Option<(&Name, Location)> {
        let size = self.constant(Side::Old, NamedKind::Size, self.record)?;
        let (field, offset) = self.fields.iter().max_by_key(|(_, offset)| **offset)?;
        let length = self.array(Side::Old, field).unwrap_or(1);
        let is_last = offset + length + PADDING > size && self.escapes(field).is_some();
        Some((field, is_last.then(|| is_stretched(self.written.old.program, self.record))??))
    }

    fn outgrown(&self) -> Option<String> {
        let (tail, at) = self.tail()?;
        let room = Both::from_fn(|side| {
            let size = self.constant(side, NamedKind::Size, self.record)?;
            let length = self.array(side, tail).unwrap_or(1);
            size.checked_sub(self.constant(side, NamedKind::Field, tail)? + length)
        });
        let Both { old, new } = room.both()?;
        (new >= PADDING && new > old)
            .then(|| format!("no longer ends with `{tail}`, which is allocated longer at {at}"))
    }

    /// The address of a first field is that of its record, and C lets code rely on it. Code that
    /// goes back by `offsetof` follows.
    fn no_longer_first(&self) -> Option<String> {
        let (field, _) = self.fields.iter().find(|(it, at)| **at == 0 && self.has_moved(it, 0))?;
        let (mut goes_back, mut is_record) = (false, self.array(Side::Old, field).is_none());
        for user in &self.names {
            visit(self.written.old.program, user, |expr| match expr {
                Expr::Binary(BinaryOp::Sub, _, by) | Expr::Unary(_, by) => {
                    goes_back |= matches!(bare(by), Expr::Named(_, named) if named.name == *field);
                }
                Expr::Load(_, address) => is_record &= !Member::Field(field.clone()).is_at(address),
                _ => {}
            });
        }
        let at = self.escapes(field).filter(|_| is_record && !goes_back)?;
        Some(format!("`{field}`, whose address is taken at {at}, is no longer first"))
    }

    /// A line of the old version that takes the address of a field.
    fn escapes(&self, field: &Name) -> Option<Location> {
        let (program, member) = (self.written.old.program, Member::Field(field.clone()));
        program
            .users(field)
            .iter()
            .find_map(|user| member.escapes_in(&program.function(user).known()?))
    }
}
