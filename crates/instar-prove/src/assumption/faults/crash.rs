//! The old version does not crash at a place.

use instar_ir::libc::Operation;
use instar_ir::{Action, BinaryOp, Condition, Expr, LocalId, Name, Type, bare, identifier};

use crate::assumption::draft::{Draft, Meaning, assume};
use crate::assumption::words::place;
use crate::callees::{Callees, Model};
use crate::site::Site;

/// A place in the old version, and the crash that does not happen there.
#[derive(Clone, Debug, PartialEq)]
pub enum NoCrash {
    /// A check passes.
    Check(Site),
    /// The argument of a call at this position, which the callee uses at once, is valid.
    Argument(Site, usize),
    /// The local that this call frees is not used while it dangles. To the prover freed memory may
    /// be usable, as it often is in practice.
    Freed(Site),
}

impl NoCrash {
    /// The place.
    pub fn site(&self) -> &Site {
        let (NoCrash::Check(site) | NoCrash::Argument(site, _) | NoCrash::Freed(site)) = self;
        site
    }

    /// Whether a site frees `pointer` or reaches through it.
    pub fn uses(version: &Callees<'_>, site: &Site, pointer: LocalId) -> bool {
        match site.action() {
            Some(Action::Check(Condition { value: Expr::Accessible(address, _), .. }, _)) => {
                matches!(bare(address), Expr::Local(_, id) if *id == pointer)
            }
            _ => freed(version, site) == Some(pointer),
        }
    }
}

impl Meaning for NoCrash {
    fn words(&self) -> String {
        let site = self.site();
        let what = match (self, site.action(), first_local(site)) {
            (NoCrash::Check(_), Some(Action::Check(condition, _)), _) => condition.text.to_string(),
            (NoCrash::Argument(_, index), ..) if let Some(callee) = site.callee() => {
                format!("argument {} of `{}` is a valid pointer", index + 1, identifier(callee))
            }
            (NoCrash::Freed(_), _, Some(pointer)) => {
                let name = &site.function.locals[pointer.0].name;
                return format!("the old version never used `{name}` after freeing it");
            }
            _ => "1".into(),
        };
        format!("{what} at {}, which crashed otherwise", place(site))
    }

    fn concerns(&self, function: &Name) -> bool {
        self.site().function.name == *function
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        match self {
            _ if !draft.has(self.site()) => {}
            NoCrash::Check(site) => draft.trust(site),
            NoCrash::Argument(site, index) => {
                let valid = validity(draft, site, *index);
                valid.into_iter().for_each(|valid| draft.assume(site, valid));
            }
            NoCrash::Freed(site) => freed(draft.written[site.side], site)
                .into_iter()
                .for_each(|it| forbid_uses(draft, it)),
        }
    }
}

/// The condition that a callee can use one of its arguments, if it is known to.
fn validity(draft: &Draft<'_>, site: &Site, index: usize) -> Option<Expr> {
    let (version, call, name) = (draft.written[site.side], site.call()?, site.callee()?);
    let pointer =
        call.arguments.get(index).filter(|_| version.dereferences(name).contains(&index))?;
    let is_sized = matches!(version.model(name), Model::Copy { .. } | Model::Fill);
    let size = call.arguments.get(2).filter(|_| is_sized).cloned();
    let size = size.unwrap_or(Expr::int(Type::SIZE, 1));
    let valid = Expr::Accessible(pointer.clone().into(), size.into());
    Some(match call.arguments.last().filter(|_| Model::is_counted(name)) {
        Some(count) => {
            valid.binary(BinaryOp::Or, count.clone().binary(BinaryOp::Eq, Expr::int(count.ty(), 0)))
        }
        None => valid,
    })
}

/// The local that a site passes to `free`.
pub fn freed(version: &Callees<'_>, site: &Site) -> Option<LocalId> {
    first_local(site).filter(|_| version.operation(site) == Some(Operation::Free))
}

fn first_local(site: &Site) -> Option<LocalId> {
    if let Expr::Local(_, id) = bare(site.call()?.arguments.first()?) { Some(*id) } else { None }
}

/// Keeps a flag of whether `pointer` is freed, and assumes at each use that it is not.
fn forbid_uses(draft: &mut Draft<'_>, pointer: LocalId) {
    let (flag, ty) = (draft.temporary(Type::INT), draft.original.locals[pointer.0].ty);
    let clear = Action::Assign(flag, Expr::int(Type::INT, 0));
    let set = Action::Assign(flag, Expr::Local(ty, pointer).binary(BinaryOp::Ne, Expr::int(ty, 0)));
    let is_clear = Expr::Local(Type::INT, flag).binary(BinaryOp::Eq, Expr::int(Type::INT, 0));
    draft.insert(&Site::start(draft.side, &draft.original), clear.clone());
    let version = draft.written[draft.side];
    for site in draft.sites() {
        let actions = [
            NoCrash::uses(version, &site, pointer).then(|| assume(is_clear.clone())),
            (freed(version, &site) == Some(pointer)).then(|| set.clone()),
            site.writes(pointer).then(|| clear.clone()),
        ];
        actions.into_iter().flatten().for_each(|action| draft.insert(&site, action));
    }
}
