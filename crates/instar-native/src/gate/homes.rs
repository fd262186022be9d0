//! Where the old version keeps the records of one type: in variables, in frames, or elsewhere.
//!
//! A record is taken to be allocated wherever its size is used for anything but to step through,
//! fill or copy memory that is already there. So no allocator needs to be known by name.

use std::collections::BTreeSet;

use instar_ir::libc::{self, Operation};
use instar_ir::{Action, BinaryOp, Call, Callee, Definition, Expr, Location, Name, NamedKind};
use instar_ir::{Side, Type, identifier};
use instar_prove::Site;

use super::records::Records;
use super::subject::Versions;

/// Wrappers of an allocator are followed this deep.
const DEEPEST: u32 = 4;

/// The homes of a record, and of all that have it within them.
#[derive(Default)]
pub(super) struct Homes {
    containers: BTreeSet<Name>,
    pub allocations: Vec<Site>,
    /// The functions that have one as a local.
    pub frames: BTreeSet<Name>,
    pub is_static: bool,
    /// A place where one is written whole, with whatever lies between its fields.
    pub copy: Option<Location>,
    /// A sign of homes that cannot be listed, in words that go on from "it".
    obscurity: Option<String>,
}

impl Homes {
    pub(super) fn of(versions: &Versions<'_>, records: &Records<'_>, record: &str) -> Homes {
        let catalogue = &records.catalogues.old;
        let containers = catalogue.containers(record);
        let mut variables = versions.programs.old.variables.iter();
        let is_static =
            variables.any(|it| catalogue.name(it.ty).is_some_and(|it| containers.contains(it)));
        let users =
            BTreeSet::from_iter(containers.iter().flat_map(|it| versions.users(Side::Old, it)));
        let mut homes = Homes { containers, is_static, ..Homes::default() };
        users.iter().for_each(|user| homes.add_user(versions, user));
        if homes.allocations.is_empty() && homes.frames.is_empty() && !homes.is_static {
            homes.obscurity.get_or_insert("lies in memory that has no declared type".into());
        }
        homes
    }

    fn add_user(&mut self, versions: &Versions<'_>, user: &Name) {
        let name = identifier(user);
        match versions.code.old.function(user) {
            Definition::Known(function) => {
                if function.slots.iter().any(|slot| self.is_measured(&slot.size)) {
                    self.frames.insert(name.into());
                }
                if let Some(pun) =
                    function.puns.iter().find(|it| self.containers.contains(&it.record))
                {
                    self.obscurity.get_or_insert(format!("is taken for plain bytes at {}", pun.at));
                }
                Site::all(Side::Old, &function).for_each(|site| self.add_site(site));
            }
            Definition::Unreadable(_) => {
                self.obscurity.get_or_insert(format!(
                    "may be allocated by `{name}`, which could not be read"
                ));
            }
            Definition::Absent => {
                let Some(global) = versions.code.old.global(user).known() else { return };
                self.is_static |= self.is_measured(&global.size);
                if global.initial.iter().any(|initial| self.is_measured(&initial.value)) {
                    self.obscurity.get_or_insert(format!("has its size in the table `{name}`"));
                }
            }
        }
    }

    fn add_site(&mut self, site: Site) {
        if !site.operands().into_iter().any(|operand| self.is_measured(operand)) {
            return;
        }
        let row = site.callee().and_then(|callee| libc::row(callee));
        let is_on_bytes = row.is_some_and(|row| {
            row.transfers_bytes()
                || row.parameters.iter().any(|it| it.count().is_some() || it.is_text())
        });
        let overwrites = row.is_some_and(|row| row.parameters.iter().any(|it| it.is_written()));
        match site.action() {
            _ if clears(&site).is_some() => {}
            Some(Action::Copy { .. } | Action::Fill { .. }) => self.copy = Some(site.at().clone()),
            _ if is_on_bytes && overwrites => self.copy = Some(site.at().clone()),
            Some(Action::Check(..) | Action::Remark(_)) => {}
            _ if is_on_bytes => {}
            _ => self.allocations.push(site),
        }
    }

    /// Whether a value is computed from the size of a container.
    fn is_measured(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Named(_, named) => {
                named.kind == NamedKind::Size && self.containers.contains(&named.name)
            }
            Expr::Binary(BinaryOp::Div, ..) | Expr::Load(..) | Expr::Accessible(..) => false,
            Expr::Binary(_, base, _) if base.ty() == Type::Pointer => false,
            _ => expr.operands().any(|operand| self.is_measured(operand)),
        }
    }

    /// Why there may be some that are in no variable and no frame, in words that go on from "it".
    pub(super) fn elsewhere(&self) -> Option<String> {
        let allocated =
            self.allocations.first().map(|site| format!("is allocated at {}", site.at()));
        allocated.or_else(|| self.obscurity.clone())
    }

    /// Whether one can be left over from an earlier request.
    pub(super) fn last(&self) -> bool {
        self.is_static || self.frames.contains("main") || self.elsewhere().is_some()
    }

    /// Why the bits between the fields may not be zero, in words that go on from "it".
    pub(super) fn dirt(&self, versions: &Versions<'_>) -> Option<String> {
        let is_cleared = |site: &&Site| {
            let clears_it = |it: &Site| clears(it).is_some_and(|size| self.is_measured(size));
            site.call().is_some_and(|call| {
                gives_zeros(versions, call, &|it| self.is_measured(it), DEEPEST)
            }) || site.later(|_| false).iter().any(clears_it)
        };
        let raw = self.allocations.iter().find(|site| !is_cleared(site));
        let raw = raw.map(|site| format!("is allocated at {} and not cleared", site.at()));
        let copied = self.copy.as_ref().map(|at| format!("is overwritten whole at {at}"));
        raw.or(copied).or_else(|| self.obscurity.clone())
    }
}

/// The number of bytes that a site sets to zero.
fn clears(site: &Site) -> Option<&Expr> {
    let (byte, size) = match site.action()? {
        Action::Fill { byte, size, .. } => (byte, size),
        Action::Call(Call { arguments, .. })
            if libc::row(site.callee()?)?.operation() == Some(Operation::FillBytes) =>
        {
            (arguments.get(1)?, arguments.get(2)?)
        }
        _ => return None,
    };
    (byte.constant() == Some(0)).then_some(size)
}

/// Whether a call clears as many bytes as the argument that `is_size`.
fn gives_zeros(
    versions: &Versions<'_>,
    call: &Call,
    is_size: &dyn Fn(&Expr) -> bool,
    depth: u32,
) -> bool {
    let (Callee::Direct(name), Some(position)) =
        (&call.callee, call.arguments.iter().position(is_size))
    else {
        return false;
    };
    let Some(function) = versions.function(Side::Old, name) else {
        return libc::row(name).and_then(libc::Row::operation) == Some(Operation::AllocateZeros);
    };
    let is_size =
        |expr: &Expr| expr.contains(&|it| matches!(it, Expr::Local(_, id) if id.0 == position));
    Site::all(Side::Old, &function).any(|site| {
        clears(&site).is_some_and(is_size)
            || depth > 0
                && site.call().is_some_and(|it| gives_zeros(versions, it, &is_size, depth - 1))
    })
}
