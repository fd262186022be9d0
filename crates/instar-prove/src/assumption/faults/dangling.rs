//! The old version never uses a pointer that a release has left dangling. Then what the new version
//! does about that pointer makes no difference, and is taken out.

use instar_ir::{Action, BinaryOp, Expr, Name, identifier};

use crate::assumption::draft::{Draft, Meaning, assume};
use crate::assumption::lost::Route;
use crate::callees::Callees;
use crate::site::{Member, Site};

/// What the new version does after a release.
#[derive(Clone, Debug, PartialEq)]
pub enum NoDangling {
    /// It clears the memory that held what this call frees.
    Cleared(Site),
    /// It computes a local anew at this site, as what that points into may have moved.
    Refreshed(Site),
}

impl NoDangling {
    /// The store that clears what a call is sure to free.
    pub fn clearing(version: &Callees<'_>, call: &Site) -> Option<Site> {
        let (store, release) = (Route::clearing(call)?, version.release(call.call()?)?);
        let Expr::Load(_, held) = instar_ir::bare(&call.call()?.arguments[release.position]) else {
            return None;
        };
        (release.is_direct && store.operands().first() == Some(&&**held)).then_some(store)
    }
}

impl Meaning for NoDangling {
    fn words(&self) -> String {
        match self {
            NoDangling::Cleared(call) => {
                let field = Route::clearing(call).and_then(|it| Member::at(it.operands().first()?));
                let name =
                    field.map_or("the pointer".into(), |it| format!("`{}`", identifier(it.name())));
                format!(
                    "the old version never read {name} again once it was released at {}",
                    call.at()
                )
            }
            NoDangling::Refreshed(site) => {
                let local = site.action().and_then(Action::target);
                let name = local.map_or("", |it| &site.function.locals[it.0].name);
                format!(
                    "`{name}` already has the value that it gets at {}: it would dangle otherwise",
                    site.at()
                )
            }
        }
    }

    fn concerns(&self, function: &Name) -> bool {
        let (NoDangling::Cleared(site) | NoDangling::Refreshed(site)) = self;
        site.function.name == *function
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        match self {
            NoDangling::Cleared(call) => {
                // The checks that lead up to the store are of the record that the call just read.
                let store = NoDangling::clearing(draft.written[call.side], call);
                store
                    .iter()
                    .flat_map(|store| call.later(|it| it == store))
                    .for_each(|it| draft.delete(&it))
            }
            NoDangling::Refreshed(site)
                if let Some(Action::Assign(local, value)) = site.action() =>
            {
                let is_same = Expr::Local(value.ty(), *local).binary(BinaryOp::Eq, value.clone());
                draft.set(site, assume(is_same));
            }
            NoDangling::Refreshed(_) => {}
        }
    }
}
