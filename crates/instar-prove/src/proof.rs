//! Proofs. Every way to make one is in this file.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Both, Definition, Name, Program, Side};

use crate::assumption::{Assumption, Callers, Purpose, Reading};
use crate::callees::Callees;
use crate::claim::Match;
use crate::data::{starts_alike, writer};
use crate::obstacle::Cause;
use crate::reach::Reach;
use crate::state_map::StateMap;

/// That two versions of a definition behave alike in every execution that meets some assumptions,
/// given that the callees which it does not enter do.
#[derive(Clone, Debug)]
pub struct Proof {
    name: Name,
    assumptions: Vec<Assumption>,
    /// The callees that it does not take on trust.
    entered: BTreeSet<Name>,
    /// The functions as part of which the definition is proved.
    through: Vec<Name>,
    states: StateMap,
}

impl Proof {
    fn new(name: &Name, assumptions: Vec<Assumption>) -> Proof {
        let (entered, through, states) = Default::default();
        Proof { name: name.clone(), assumptions, entered, through, states }
    }

    /// A function, from a match of its summaries. What holds if inner calls stand for one version
    /// needs a second match, in which they stand for the other.
    pub fn of_function(written: Both<&Callees<'_>>, matches: &[Match]) -> Result<Proof, Cause> {
        let matched = match matches {
            [only] if only.is_exact && only.inner_calls.is_none() => only,
            [a, b]
                if [a.inner_calls, b.inner_calls] == Side::BOTH.map(Some)
                    && (a.is_exact && b.is_exact)
                    && (&a.function, &a.entered) == (&b.function, &b.entered)
                    && Arc::ptr_eq(&a.assumptions, &b.assumptions) =>
            {
                b
            }
            _ => return Err(Cause::Unmodelled("only some executions were compared".into())),
        };
        let (entered, states) =
            (matched.entered.clone(), StateMap { points: matched.points.clone() });
        let proof = Proof::new(&matched.function, matched.assumptions.to_vec());
        Proof { entered, states, ..proof }.unless_objected_to(written)
    }

    /// A global that starts with the same content.
    pub fn of_data(
        written: Both<&Callees<'_>>,
        name: &Name,
        assumptions: Vec<Assumption>,
    ) -> Option<Proof> {
        let read = |side| Reading::new(written, side, name, assumptions[..].into(), Purpose::Audit);
        let globals = Both::from_fn(|side| read(side).global(name).known()).both()?;
        let is_alike =
            starts_alike(globals.map(|global| &**global)) && writer(written, name).is_none();
        is_alike.then(|| Proof::new(name, assumptions).unless_objected_to(written).ok())?
    }

    /// A function or a constant that is as good as its users are with it in them.
    pub fn through_users(
        written: Both<&Callees<'_>>,
        callers: Callers,
        proofs: &[&Proof],
    ) -> Option<Proof> {
        let name = callers.name().clone();
        let is_constant =
            Side::BOTH.into_iter().all(|side| is_only_read(written[side].program, &name));
        let covers = |user: &Name| {
            proofs.iter().any(|it| it.name == *user && (is_constant || it.entered.contains(&name)))
        };
        let through: Vec<_> = callers.users().iter().cloned().collect();
        let mut assumptions = assumptions_of(proofs);
        assumptions.extend((!callers.is_known()).then(|| callers.into()));
        through.iter().all(covers).then(|| Proof { through, ..Proof::new(&name, assumptions) })
    }

    /// All that is visible through a function: its own proof, which enters whatever leads to a
    /// change that none of the `parts` proves.
    pub fn of_entry(reach: &Reach, own: &Proof, parts: &[&Proof]) -> Option<Proof> {
        let is_proved =
            |name: &Name| parts.iter().any(|it| it.name == *name && it.through.is_empty());
        let is_covered = reach.changed_data().iter().all(|it| parts.iter().any(|p| p.name == *it))
            && reach.unreadable().is_none()
            && reach.must_enter(is_proved).ok()?.is_subset(&own.entered)
            && own.name == *reach.entry();
        is_covered.then(|| Proof::new(&own.name, assumptions_of(&[&[own], parts].concat())))
    }

    fn unless_objected_to(self, written: Both<&Callees<'_>>) -> Result<Proof, Cause> {
        match self.assumptions.iter().find_map(|assumption| assumption.objection(written)) {
            Some(objection) => Err(Cause::Doubt(objection)),
            None => Ok(self),
        }
    }

    /// All that it takes for granted.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.assumptions
    }

    /// The functions as part of which the definition is proved; none if it is proved alone.
    pub fn through(&self) -> &[Name] {
        &self.through
    }

    /// The update points that were matched on the way.
    pub fn states(&self) -> &StateMap {
        &self.states
    }
}

fn assumptions_of(proofs: &[&Proof]) -> Vec<Assumption> {
    proofs.iter().flat_map(|proof| proof.assumptions.iter().cloned()).collect()
}

/// Whether a global is a constant that only functions refer to, whose content is then part of them.
fn is_only_read(program: &dyn Program, name: &Name) -> bool {
    let is_function = |user: &Name| user == name || program.function(user) != Definition::Absent;
    program.global(name).known().is_some_and(|global| global.read_only)
        && program.users(name).iter().all(is_function)
}
