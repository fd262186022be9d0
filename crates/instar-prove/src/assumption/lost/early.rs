//! *Early*: the old version released something and then used it, and found it intact. It then behaves
//! as if the release had come last, and so does the new version, which uses nothing afterwards. In both,
//! the calls are taken out, and the sum of what they were given is left behind in their place, so that
//! a release that is dropped or doubled is still a difference.

use instar_ir::{Action, BinaryOp, Exit, Expr, Name, Side, Type, identifier};

use super::ownership::later_use;
use crate::assumption::draft::{Draft, Meaning, Versions};
use crate::assumption::words::place;
use crate::site::Site;

/// Where the sum is left. No program has a global of this name.
const RELEASED: &str = "(released)";

/// A release in the old version, and with it all calls of that callee in the function.
#[derive(Clone, Debug, PartialEq)]
pub struct Early(pub Site);

impl Early {
    /// Where the function goes on to use what a call releases.
    pub fn later_use(written: Versions<'_>, call: &Site) -> Option<Site> {
        later_use(written, call)
    }
}

impl Meaning for Early {
    fn words(&self) -> String {
        let callee = self.0.callee().map_or("", |it| identifier(it));
        format!(
            "what `{callee}` releases at {} was still intact when it was used afterwards",
            place(&self.0)
        )
    }

    fn concerns(&self, function: &Name) -> bool {
        self.0.function.name == *function
    }

    fn edit(&self, draft: &mut Draft<'_>) {
        let release = self.0.call().and_then(|call| draft.written.old.release(call));
        let Some(release) = release.filter(|_| draft.simplifies()) else { return };
        let total = draft.temporary(Type::SIZE);
        draft.function.locals[total.0].name = RELEASED.into();
        let sum = Expr::Local(Type::SIZE, total);
        draft.insert(
            &Site::start(draft.side, &draft.original),
            Action::Assign(total, Expr::Const(Type::SIZE, 0)),
        );
        for site in draft.sites() {
            let subject = site.call().and_then(|call| call.arguments.get(release.position));
            if let Some(subject) = subject.filter(|_| site.callee() == self.0.callee()) {
                draft.set(
                    &site,
                    Action::Assign(
                        total,
                        sum.clone().binary(BinaryOp::Add, subject.clone().cast(Type::SIZE)),
                    ),
                );
            } else if matches!(site.exit(), Some(Exit::Return(_))) {
                draft.insert(
                    &site,
                    Action::Store { address: Expr::Global(RELEASED.into()), value: sum.clone() },
                );
            }
        }
    }

    fn objection(&self, written: Versions<'_>) -> Option<String> {
        let functions =
            written.map(|it| it.program.function(&self.0.function.name).known()).both()?;
        let calls =
            |side| Site::all(side, &functions[side]).filter(|it| it.callee() == self.0.callee());
        // What writes to a record that stays, or closes something, can be told from not being called.
        let only_frees = |site: &Site| {
            let call = site.call().filter(|call| call.result.is_none() && site.callee().is_some());
            call.and_then(|call| written[site.side].release(call))
                .is_some_and(|it| it.is_direct && !it.closes)
        };
        if let Some(call) = Side::BOTH.into_iter().flat_map(calls).find(|it| !only_frees(it)) {
            return Some(format!("the call at {} does more than free", call.at()));
        }
        let user = calls(Side::New).find_map(|call| later_use(written, &call))?;
        Some(format!("the new version too uses what it has released, at {}", user.at()))
    }
}
