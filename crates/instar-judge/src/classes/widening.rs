//! `widening`: an integer is wider or an array longer, and the old version is assumed never to
//! have overflowed or overrun it.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Action, BinaryOp, Both, Expr, Fault, Language, Name, Side, Statement, Type};
use instar_ir::{bare, identifier};
use instar_prove::assumption::{NoOverflow, NoOverrun, added_rows, holders, is_wider};
use instar_prove::{Assumption, Site};

use super::proposal::Proposal;
use super::scope::Scope;
use super::shape::surplus;
use crate::Class;

pub(super) fn propose(scope: &Scope<'_>) -> Vec<Proposal> {
    let roots = Both::from_fn(|side| scope.root(side).clone());
    let signature = NoOverflow::of_signature(&roots)
        .map(|it| Proposal::new(Class::Widening, it).on(Side::New, &roots.new.at).warned_by(warn));
    [operations(scope), variables(scope), arrays(scope), Vec::from_iter(signature)].concat()
}

fn old_functions(scope: &Scope<'_>) -> Vec<Name> {
    scope.functions.old.iter().map(|function| function.name.clone()).collect()
}

fn variables(scope: &Scope<'_>) -> Vec<Proposal> {
    let narrowest = Both::from_fn(|side| {
        let mut types = BTreeMap::new();
        for (site, (holder, ty)) in
            scope.sites(side).flat_map(|s| holders(s).into_iter().map(move |it| (s, it)))
        {
            let known: &mut (Type, &Site) = types.entry(holder).or_insert((ty, site));
            *known = if ty.bits() < known.0.bits() { (ty, site) } else { *known };
        }
        types
    });
    let widened = narrowest.old.iter().filter_map(|(holder, &(old, _))| {
        let &(new, site) = narrowest.new.get(holder).filter(|(new, _)| is_wider(old, *new))?;
        let (types, functions) = (Both { old, new }, old_functions(scope));
        let assumption = NoOverflow::Holder { holder: holder.clone(), types, functions };
        Some(
            Proposal::new(Class::Widening, assumption)
                .about(holder.name())
                .at(site)
                .warned_by(warn),
        )
    });
    widened.collect()
}

/// An operation is done in more bits, as when an operand gains a cast.
fn operations(scope: &Scope<'_>) -> Vec<Proposal> {
    let kinds = Both::from_fn(|side| {
        scope.expressions(side).into_iter().filter_map(|(expr, _)| match (expr, expr.ty()) {
            (Expr::Binary(op, ..), Type::Signed(bits) | Type::Unsigned(bits))
                if !op.is_comparison() && expr.constant().is_none() =>
            {
                Some((*op, bits == 64))
            }
            _ => None,
        })
    });
    let added = surplus(kinds.old, kinds.new);
    let is_widened = |op| added[&(op, false)] < 0 && added.get(&(op, true)) > Some(&0);
    let widened = added.keys().filter(|&&(op, wide)| !wide && is_widened(op)).map(|it| it.0);
    let operators = Vec::from_iter(widened.collect::<BTreeSet<_>>());
    // Only a division tells a negative number from the huge one that it becomes when it is unsigned.
    let is_unsigned = |(expr, _): &(&Expr, _)| {
        matches!(expr, Expr::Binary(BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shr, ..))
            && expr.ty() == Type::SIZE
    };
    let divisions =
        Both::from_fn(|side| scope.expressions(side).into_iter().filter(is_unsigned).count());
    let mut kinds: Vec<fn(Site, Vec<BinaryOp>) -> NoOverflow> = vec![NoOverflow::Operations];
    if divisions.new > divisions.old
        && operators.iter().any(|it| matches!(it, BinaryOp::Mul | BinaryOp::Add))
    {
        kinds.push(NoOverflow::Natural);
    }
    let propose = |site: &Site, assumption: NoOverflow| {
        let can_overflow = !assumption.conditions(site).is_empty();
        can_overflow.then(|| Proposal::new(Class::Widening, assumption).at(site).warned_by(warn))
    };
    let sites = scope.sites(Side::Old).filter(|_| !operators.is_empty());
    let at = |site: &Site| {
        Vec::from_iter(
            kinds.iter().filter_map(|kind| propose(site, kind(site.clone(), operators.clone()))),
        )
    };
    sites.flat_map(at).collect()
}

fn arrays(scope: &Scope<'_>) -> Vec<Proposal> {
    let checked = Both::from_fn(|side| {
        let mut checked = BTreeMap::new();
        for (site, action) in scope.statements(side) {
            if let Action::Check(_, Fault::Bounds { array, length }) = action {
                checked.entry(array).or_insert((*length, site));
            }
        }
        checked
    });
    let is_table = |name: &Name| {
        scope.globals(Side::New).iter().any(|(tables, _)| {
            tables.new.read_only
                && *identifier(&tables.new.name) == **name
                && added_rows(tables.map(|table| &**table)).is_some()
        })
    };
    let by_checks = checked.old.iter().filter(|(name, (length, _))| {
        checked.new.get(*name).is_some_and(|(new, _)| new > length) && !is_table(name)
    });
    let mut grown: BTreeSet<&Name> = by_checks.map(|(name, _)| *name).collect();
    for Both { old, new } in scope.pairs() {
        let longer =
            old.slots.iter().filter(|it| NoOverrun::longer(&it.name, &it.size, new).is_some());
        grown.extend(longer.map(|slot| &slot.name));
    }
    let propose = |name: &Name| {
        let line = checked.new.get(name).map_or(&*scope.root(Side::New).at, |(_, site)| site.at());
        let assumption = NoOverrun::Array(name.clone(), old_functions(scope));
        Proposal::new(Class::Widening, assumption).about(name).on(Side::New, line)
    };
    grown.into_iter().map(propose).collect()
}

/// Unsigned arithmetic may wrap by design: a hash feeds its own product back, and a generator has a
/// huge factor.
fn warn(scope: &Scope<'_>, assumption: &Assumption) -> Option<String> {
    let Assumption::NoOverflow(assumption) = assumption else { return None };
    let wraps = |site: &&Site| {
        site.mentions(|expr| wraps_by_design(site, expr)) && !assumption.conditions(site).is_empty()
    };
    let site = scope.sites(Side::Old).filter(|_| scope.language() == Language::C).find(wraps)?;
    Some(format!("the unsigned arithmetic at {} of the old version seems meant to wrap", site.at()))
}

fn wraps_by_design(site: &Site, product: &Expr) -> bool {
    let Expr::Binary(op @ (BinaryOp::Mul | BinaryOp::Shl), a, b) = product else { return false };
    let (value, factor) = if a.constant().is_some() { (b, a) } else { (a, b) };
    let factor = factor.constant().map_or(0, |it| it as u32);
    // Reading digits also multiplies and adds, but by a small base.
    let is_base = *op == BinaryOp::Mul && factor <= 16;
    let feeds_back = |later: &Statement| {
        let (target, sum) = match &later.action {
            Action::Assign(local, sum) => (Expr::Local(sum.ty(), *local), sum),
            Action::Store { address, value } => (address.clone().load(value.ty()), value),
            _ => return false,
        };
        let mixes =
            matches!(bare(sum), Expr::Binary(BinaryOp::Add | BinaryOp::Xor | BinaryOp::Sub, ..));
        mixes && value.contains(&|part| *part == target)
    };
    let mut rest = site.function.blocks[site.block.0].statements[site.index..].iter();
    matches!(product.ty(), Type::Unsigned(..64))
        && (factor >= 1 << 24 || !is_base && rest.any(feeds_back))
}
