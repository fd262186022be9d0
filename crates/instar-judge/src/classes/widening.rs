//! `widening`: an integer is wider or an array longer, and the old version is assumed never to
//! have overflowed or overrun it.

use std::collections::BTreeMap;

use instar_ir::{Action, BinaryOp, Both, Exit, Expr, Fault, Function, LocalId, Name, Origin};
use instar_ir::{Returns, Side, Statement, Type, UnaryOp, address_root, identifier};

use super::layout::temporary;
use super::scope::{Member, Scope, surplus};
use super::view::{Edit, assume, trust};
use super::{Class, Proposal, added_rows};

/// Something that holds integers.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Holder {
    Local(Name),
    /// The elements of an array of W.
    Cells(Name),
    Member(Member),
}

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    [operations(scope), variables(scope), arrays(scope), signature(scope)].concat()
}

/// For each operation in `operands` that `counts`, the condition that it loses nothing.
pub(super) fn exactness(operands: &[&Expr], counts: impl Fn(&Expr) -> bool) -> Vec<Expr> {
    let mut conditions = Vec::new();
    for operand in operands {
        operand.visit(&mut |expr| {
            conditions.extend(is_exact(expr).filter(|_| counts(expr) && expr.constant().is_none()))
        });
    }
    conditions
}

fn is_exact(expr: &Expr) -> Option<Expr> {
    let ty = expr.ty();
    let wide = |expr: &Expr| expr.clone().cast(Type::LONG);
    let exact = match expr {
        _ if !is_integer(ty) => return None,
        Expr::Cast(_, from) if is_integer(from.ty()) && from.ty().bits() > ty.bits() => {
            return Some(expr.clone().cast(from.ty()).binary(BinaryOp::Eq, Expr::clone(from)));
        }
        // A range is far easier for the solver than a wide product.
        Expr::Binary(BinaryOp::Mul, a, b)
            if let Some((x, factor)) = [(a, b), (b, a)]
                .into_iter()
                .find_map(|(x, k)| Some((x, ty.number(k.constant()?))).filter(|(_, k)| *k > 0)) =>
        {
            let [least, greatest] =
                [ty.range().0, ty.range().1].map(|limit| Expr::int(ty, limit / factor));
            return Some(
                least
                    .binary(BinaryOp::Le, Expr::clone(x))
                    .binary(BinaryOp::And, x.clone().binary(BinaryOp::Le, greatest)),
            );
        }
        // A sum has overflowed if it moved the wrong way.
        Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) if ty == Type::LONG => {
            let down = b.clone().binary(
                if *op == BinaryOp::Add { BinaryOp::Lt } else { BinaryOp::Gt },
                Expr::Const(ty, 0),
            );
            return Some(
                expr.clone().binary(BinaryOp::Lt, Expr::clone(a)).binary(BinaryOp::Eq, down),
            );
        }
        _ if ty.bits() == 64 => return None,
        Expr::Binary(
            op @ (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div | BinaryOp::Shl),
            a,
            b,
        ) => wide(a).binary(*op, wide(b)),
        Expr::Unary(UnaryOp::Negate, a) => Expr::Unary(UnaryOp::Negate, Box::new(wide(a))),
        _ => return None,
    };
    Some(exact.binary(BinaryOp::Eq, wide(expr)))
}

fn is_integer(ty: Type) -> bool {
    matches!(ty, Type::Signed(_) | Type::Unsigned(_))
}

/// Whether every value of `old` is one of `new`, which has more.
pub(crate) fn is_wider(old: Type, new: Type) -> bool {
    is_integer(old)
        && is_integer(new)
        && old.bits() < new.bits()
        && (new.is_signed() || !old.is_signed())
}

/// What an expression reads, and as which type.
fn holder(function: &Function, expr: &Expr) -> Option<(Holder, Type)> {
    match expr {
        Expr::Local(ty, id) => Some(function.locals[id.0].name.clone())
            .filter(|name| !name.is_empty())
            .map(|name| (Holder::Local(name), *ty)),
        Expr::Cast(ty, cell) if ty.bits() < 64 => holder(function, cell)
            .filter(|(holder, _)| matches!(holder, Holder::Cells(_)))
            .map(|(holder, _)| (holder, *ty)),
        Expr::Load(ty, address) => match (Member::at(address), address_root(address)) {
            (Some(member), _) => Some((Holder::Member(member), *ty)),
            (None, Expr::Slot(slot)) if *ty == Type::LONG => {
                Some((Holder::Cells(function.slots[slot.0].name.clone()), *ty))
            }
            _ => None,
        },
        _ => None,
    }
}

/// What a statement reads and writes.
fn holders(
    function: &Function,
    action: Option<&Action>,
    operands: &[&Expr],
) -> Vec<(Holder, Type)> {
    let written = match action {
        Some(Action::Store { address, value }) => Some(address.clone().load(value.ty())),
        action => {
            action.and_then(Action::target).map(|id| Expr::Local(function.locals[id.0].ty, id))
        }
    };
    let mut found: Vec<_> = written.iter().filter_map(|place| holder(function, place)).collect();
    operands
        .iter()
        .for_each(|operand| operand.visit(&mut |expr| found.extend(holder(function, expr))));
    found
}

fn variables<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let uses = Both::from_fn(|side| {
        let with_holders =
            |(site, function, operands): (super::scope::Site, &Function, Vec<&Expr>)| {
                let action =
                    function.blocks[site.block].statements.get(site.index).map(|s| &s.action);
                let mut held = holders(function, action, &operands);
                if let Some(Action::Check(_, Fault::Range(name))) = action {
                    held.extend(
                        [Holder::Local, Holder::Cells]
                            .map(|holder| (holder(name.clone()), Type::LONG)),
                    );
                }
                (
                    site,
                    held,
                    matches!(action, Some(Action::Check(_, Fault::Range(_)))),
                    exactness(&operands, |expr| expr.ty().bits() < 64),
                )
            };
        scope.operands(side).map(with_holders).collect::<Vec<_>>()
    });
    let types = uses.map(|uses| {
        let mut types = BTreeMap::<&Holder, (Type, _)>::new();
        for (site, held, ..) in uses {
            for (holder, ty) in held {
                let narrowest = types.entry(holder).or_insert((*ty, site));
                *narrowest = if ty.bits() < narrowest.0.bits() { (*ty, site) } else { *narrowest };
            }
        }
        types
    });
    let propose = |(&holder, &(old, _)): (&&Holder, &(Type, _))| {
        let &(new, new_site) = types.new.get(holder).filter(|(new, _)| is_wider(old, *new))?;
        let (Holder::Local(name)
        | Holder::Cells(name)
        | Holder::Member(Member::Global(name) | Member::Field(name))) = holder;
        let name = identifier(name);
        let assumption = format!(
            "`{name}`, and what is computed with it, never overflowed its {} bits",
            old.bits()
        );
        let mut proposal =
            Proposal::new(Class::Widening, assumption).about(name).at(Side::New, &new_site.at);
        for (site, _, is_range_check, conditions) in
            uses.old.iter().filter(|(_, held, ..)| held.iter().any(|(h, _)| h == holder))
        {
            proposal = match is_range_check {
                true => proposal.with([Edit::amend(site, trust)]),
                false => proposal
                    .with(conditions.iter().map(|exact| Edit::insert(site, assume(exact.clone())))),
            };
        }
        let Holder::Member(member) = holder.clone() else { return Some(proposal) };
        Some(proposal.with([Edit::functions(Side::Old, move |function| {
            widen_in_memory(function, &member, old, new)
        })]))
    };
    types.old.iter().filter_map(propose).collect()
}

/// Makes a function keep `member` in memory as a `new`, which always holds a value of `old`.
fn widen_in_memory(function: &mut Function, member: &Member, old: Type, new: Type) {
    let is_member = |address: &Expr| Member::at(address).as_ref() == Some(member);
    let reads = |operands: Vec<&Expr>| {
        let mut fits = Vec::new();
        operands.into_iter().for_each(|operand| {
            operand.visit(&mut |expr| match expr {
                Expr::Load(ty, address) if *ty == old && is_member(address) => {
                    let wide = Expr::clone(address).load(new);
                    fits.push(assume(wide.clone().cast(old).cast(new).binary(BinaryOp::Eq, wide)));
                }
                _ => {}
            })
        });
        fits
    };
    for block in &mut function.blocks {
        for mut statement in std::mem::take(&mut block.statements) {
            let at = statement.at.clone();
            block.statements.extend(
                reads(statement.action.operands())
                    .into_iter()
                    .map(|action| Statement { action, at: at.clone() }),
            );
            match &mut statement.action {
                Action::Store { address, value } if is_member(address) => {
                    *value = value.clone().cast(new)
                }
                _ => {}
            }
            block.statements.push(statement);
        }
        let at = &block.terminator.at;
        block.statements.extend(
            reads(block.terminator.exit.operands())
                .into_iter()
                .map(|action| Statement { action, at: at.clone() }),
        );
    }
    function.rewrite(|expr| match expr {
        Expr::Load(ty, address) if *ty == old && is_member(address) => {
            *expr = Expr::clone(address).load(new).cast(old)
        }
        _ => {}
    });
}

/// An operation is done in more bits, as when an operand gains a cast.
fn operations<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let kind = |expr: &Expr| match expr {
        Expr::Binary(op, ..)
            if is_integer(expr.ty()) && !op.is_comparison() && expr.constant().is_none() =>
        {
            Some((*op, expr.ty().bits() == 64))
        }
        _ => None,
    };
    let kinds = Both::from_fn(|side| {
        scope.expressions(side).into_iter().filter_map(|(expr, _)| kind(expr))
    });
    let added = surplus(kinds.old, kinds.new);
    let count = |op, wide| added.get(&(op, wide)).copied().unwrap_or(0);
    let widened = |expr: &Expr| {
        kind(expr).is_some_and(|(op, wide)| !wide && count(op, false) < 0 && count(op, true) > 0)
    };
    let propose = |(site, _, operands): (super::scope::Site, _, Vec<&Expr>)| {
        let edits: Vec<_> = exactness(&operands, widened)
            .into_iter()
            .map(|exact| Edit::insert(&site, assume(exact)))
            .collect();
        let assumption =
            format!("the arithmetic at {} of the old version never overflowed", site.at);
        (!edits.is_empty())
            .then(|| Proposal::new(Class::Widening, assumption).at(Side::Old, &site.at).with(edits))
    };
    scope.operands(Side::Old).filter_map(propose).collect()
}

fn arrays<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let checks = Both::from_fn(|side| {
        let mut checks = BTreeMap::<Name, (u64, Vec<_>)>::new();
        for (site, _, action) in scope.statements(side) {
            if let Action::Check(_, Fault::Bounds { array, length }) = action {
                checks.entry(array.clone()).or_insert((*length, Vec::new())).1.push(site);
            }
        }
        checks
    });
    let mut grown = BTreeMap::<Name, Vec<Edit<'a>>>::new();
    for (name, (length, sites)) in &checks.old {
        let is_table = || {
            scope.globals(Side::New).iter().any(|(both, _)| {
                both.new.read_only
                    && identifier(&both.new.name) == &**name
                    && added_rows(&both.old, &both.new).is_some()
            })
        };
        if checks.new.get(name).is_some_and(|(new, _)| new > length) && !is_table() {
            grown
                .entry(name.clone())
                .or_default()
                .extend(sites.iter().map(|site| Edit::amend(site, trust)));
        }
    }
    for Both { old, new } in scope.pairs() {
        for (index, slot) in old.slots.iter().enumerate().filter(|(_, slot)| !slot.name.is_empty())
        {
            let is_array = |size: &Expr| !matches!(size, Expr::Named(..));
            let longer = new.slots.iter().find(|new| {
                new.name == slot.name
                    && is_array(&new.size)
                    && new.size.constant() > slot.size.constant()
            });
            let Some((name, size)) = longer.map(|longer| (old.name.clone(), longer.size.clone()))
            else {
                continue;
            };
            let edit = Edit::functions(Side::Old, move |function| {
                if function.name == name {
                    lengthen(function, index, &size)
                }
            });
            grown.entry(slot.name.clone()).or_default().push(edit);
        }
    }
    let propose = |(name, edits): (Name, Vec<Edit<'a>>)| {
        let proposal =
            Proposal::new(Class::Widening, format!("the old version never overran `{name}`"))
                .about(&name);
        let site = checks.new.get(&name).map(|(_, sites)| &sites[0].at);
        proposal.at(Side::New, site.unwrap_or(&scope.root(Side::New).at)).with(edits)
    };
    grown.into_iter().map(propose).collect()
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

/// Parameters or the result are wider. Old callers pass what fitted, and get what fits.
fn signature<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let (old, new) = (scope.root(Side::Old), scope.root(Side::New));
    let pairs = old.locals[..old.parameters].iter().zip(&new.locals[..new.parameters]).enumerate();
    let wider: Vec<_> = pairs
        .filter(|(_, (old, new))| is_wider(old.ty, new.ty))
        .map(|(index, (_, new))| (index, new.ty))
        .collect();
    let result = match (&old.returns, &new.returns) {
        (Returns::Scalar(old), Returns::Scalar(new)) if is_wider(*old, *new) => Some(*new),
        _ => None,
    };
    if wider.is_empty() && result.is_none() {
        return Vec::new();
    }
    let name = old.name.clone();
    let assumption = format!(
        "callers of `{}` are rebuilt, and its values still fit the old types",
        identifier(&name)
    );
    let returns = scope.exits(Side::Old).filter(|(site, _, exit)| {
        site.function == name && result.is_some() && matches!(exit, Exit::Return(_))
    });
    let exact = returns.flat_map(|(site, _, exit)| {
        exactness(&exit.operands(), |_| true)
            .into_iter()
            .map(move |exact| Edit::insert(&site, assume(exact)))
    });
    let proposal = Proposal::new(Class::Widening, assumption)
        .at(Side::New, &new.at)
        .with(exact.collect::<Vec<_>>());
    vec![proposal.with([Edit::functions(Side::Old, move |function| {
        if function.name == name {
            wider.iter().for_each(|&(index, ty)| widen_parameter(function, LocalId(index), ty));
            result.into_iter().for_each(|ty| widen_result(function, ty));
        }
    })])]
}

/// The parameter takes the wide type, and a new local takes its place in the code.
fn widen_parameter(function: &mut Function, parameter: LocalId, wide: Type) {
    let narrow = LocalId(function.locals.len());
    let old = std::mem::replace(&mut function.locals[parameter.0], temporary(wide));
    let (passed, ty) = (Expr::Local(wide, parameter), old.ty);
    function.locals[parameter.0].name = old.name.clone();
    function.locals.push(old);
    function.rename_locals(|id| if id == parameter { narrow } else { id });
    let fits = passed.clone().cast(ty).cast(wide).binary(BinaryOp::Eq, passed.clone());
    let actions = [assume(fits), Action::Assign(narrow, passed.cast(ty))];
    function.blocks[0].statements.splice(
        0..0,
        actions.map(|action| Statement { action, at: Origin(function.at.0.clone()) }),
    );
}

fn widen_result(function: &mut Function, wide: Type) {
    function.returns = Returns::Scalar(wide);
    for block in &mut function.blocks {
        if let Exit::Return(Some(result)) = &mut block.terminator.exit {
            *result = result.clone().cast(wide);
        }
    }
}
