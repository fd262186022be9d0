//! Judging all that is visible through one function. A callee may answer for itself only if all
//! that changed in and below it is proved; every other callee is followed.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::{Callee, Definition, Expr, Module, Name, Side, identifier};
use instar_prove::summary::Plan;

use super::Judge;
use crate::budget::Depth;
use crate::{Finding, Verdict};

/// The definitions that an entry can reach in either version.
#[derive(Default)]
struct Reach {
    /// For each definition, those that mention it.
    users: BTreeMap<Name, BTreeSet<Name>>,
    /// The functions whose address is taken.
    pointed_to: BTreeSet<Name>,
    changed_functions: BTreeSet<Name>,
    changed_data: BTreeSet<Name>,
    unreadable: Option<String>,
}

impl Judge<'_> {
    pub(crate) fn entry(self, name: &Name) -> Finding {
        let mut reach = self.reach(name);
        let mut findings = BTreeMap::new();
        for global in reach.changed_data.clone() {
            // The content of a constant is part of the code that reads it.
            if self
                .versions
                .map(|v| v.program.global(&global).known())
                .both()
                .is_some_and(|g| g.old.read_only && g.new.read_only)
            {
                let readers = reach.readers(&global, self);
                reach.changed_functions.extend(readers);
            } else {
                findings.insert(global.clone(), self.data(&global));
            }
        }
        let data: Vec<_> =
            findings.iter().map(|(name, finding)| (name.clone(), finding.clone())).collect();
        for callee in reach.changed_functions.iter().filter(|callee| *callee != name) {
            let depth = if reach.users[callee].contains(callee) || reach.pointed_to.contains(callee)
            {
                Depth::Thorough
            } else {
                Depth::Quick
            };
            let proof = self
                .case(callee, Plan::default(), true)
                .ok()
                .and_then(|case| case.prove_only(depth).ok());
            findings.insert(
                callee.clone(),
                proof.map_or(Finding::unproven(String::new()), |proof| proof.finding()),
            );
        }
        let mut finding = self.through(name, &reach, &findings, Verdict::Equivalent);
        if finding.verdict == Verdict::Unproven
            && findings.values().any(|f| f.verdict == Verdict::Compatible)
        {
            let trusting = self.through(name, &reach, &findings, Verdict::Compatible);
            if trusting.verdict <= Verdict::Compatible {
                let assumed = findings
                    .values()
                    .filter(|f| f.verdict == Verdict::Compatible)
                    .chain([&trusting]);
                finding = Finding::proved(assumed.flat_map(|f| f.changes.clone()).collect());
            }
        }
        if finding.verdict > Verdict::Compatible {
            return finding;
        }
        let open = data.iter().find(|(_, finding)| finding.verdict > Verdict::Compatible);
        match reach.unreadable.or(open
            .map(|(global, _)| format!("the initial value of `{}` changed", identifier(global))))
        {
            Some(reason) => self.refute_or(name, reason),
            None => Finding::proved(
                finding
                    .changes
                    .into_iter()
                    .chain(data.into_iter().flat_map(|(_, f)| f.changes))
                    .collect(),
            ),
        }
    }

    /// Judges the entry, following each callee that leads to a change worse than `trusted`.
    fn through(
        self,
        name: &Name,
        reach: &Reach,
        findings: &BTreeMap<Name, Finding>,
        trusted: Verdict,
    ) -> Finding {
        let open = reach
            .changed_functions
            .iter()
            .filter(|callee| findings.get(*callee).is_some_and(|f| f.verdict > trusted));
        let mut entered = BTreeSet::new();
        let mut pending: Vec<_> = open.collect();
        while let Some(callee) = pending.pop() {
            if callee != name && entered.insert(callee.clone()) {
                pending.extend(&reach.users[callee]);
            }
        }
        if let Some(callee) = entered.intersection(&reach.pointed_to).next() {
            return self.refute_or(
                name,
                format!(
                    "`{}` is not proved, and may be called through a pointer",
                    identifier(callee)
                ),
            );
        }
        let decided = self
            .case(name, Plan { entered, ..Plan::default() }, false)
            .and_then(|case| case.decide());
        decided.map_or_else(|finding| *finding, |proof| proof.finding())
    }

    /// For an entry that cannot be proved: a witness, or else `reason`.
    fn refute_or(self, name: &Name, reason: String) -> Finding {
        let case = self.case(name, Plan::default(), false).ok();
        let witness = case.and_then(|case| case.trial(&case.tiers().up_to(2))?.run());
        match witness {
            Some(_) => Finding {
                verdict: Verdict::Incompatible,
                witness,
                reason: None,
                ..Finding::unproven(reason)
            },
            None => Finding::unproven(reason),
        }
    }

    fn reach(self, entry: &Name) -> Reach {
        let mut reach = Reach::default();
        reach.users.insert(entry.clone(), BTreeSet::new());
        let mut pending = vec![entry.clone()];
        // What runs before and after `main` is reached as if through a pointer.
        for side in Side::BOTH.into_iter().filter(|_| **entry == *Module::MAIN) {
            for name in self.versions[side].program.users(Module::LOADER) {
                reach.users.entry(name.clone()).or_default().insert(entry.clone());
                reach.pointed_to.insert(name.clone());
                pending.push(name);
            }
        }
        while let Some(name) = pending.pop() {
            let (functions, globals) = (
                self.versions.map(|v| v.program.function(&name)),
                self.versions.map(|v| v.program.global(&name)),
            );
            let mut mentioned = Vec::new();
            let mut note = |expr: &Expr| {
                if let Expr::Function(other) = expr {
                    reach.pointed_to.insert(other.clone());
                }
                if let Expr::Function(other) | Expr::Global(other) = expr {
                    mentioned.push(other.clone());
                }
            };
            let mut called = Vec::new();
            for side in Side::BOTH {
                match (&functions[side], &globals[side]) {
                    (Definition::Known(function), _) => {
                        function.visit(|expr, _| note(expr));
                        called.extend(function.calls().filter_map(|(call, _)| {
                            if let Callee::Direct(callee) = &call.callee {
                                Some(callee.clone())
                            } else {
                                None
                            }
                        }));
                    }
                    (_, Definition::Known(global)) => {
                        global.initial.iter().for_each(|initial| initial.value.visit(&mut note))
                    }
                    (Definition::Unreadable(why), _) | (_, Definition::Unreadable(why)) => {
                        reach.unreadable.get_or_insert(format!(
                            "it reaches `{}`, which cannot be read: {why}",
                            identifier(&name)
                        ));
                    }
                    _ => {}
                }
            }
            reach.changed_functions.extend((functions.old != functions.new).then(|| name.clone()));
            let in_both = globals.old != Definition::Absent && globals.new != Definition::Absent;
            reach
                .changed_data
                .extend((in_both && globals.old != globals.new).then(|| name.clone()));
            for other in mentioned.into_iter().chain(called) {
                pending.extend((!reach.users.contains_key(&other)).then(|| other.clone()));
                reach.users.entry(other).or_default().insert(name.clone());
            }
        }
        reach
    }
}

impl Reach {
    /// The functions that mention a global, directly or through other globals.
    fn readers(&self, global: &Name, judge: Judge<'_>) -> BTreeSet<Name> {
        let mut seen = BTreeSet::from([global.clone()]);
        let (mut pending, mut readers) = (vec![global], BTreeSet::new());
        while let Some(name) = pending.pop() {
            for user in self.users[name].iter().filter(|user| seen.insert((*user).clone())) {
                let is_function = Side::BOTH
                    .into_iter()
                    .any(|side| judge.versions[side].program.function(user) != Definition::Absent);
                if is_function {
                    readers.insert(user.clone());
                } else {
                    pending.push(user);
                }
            }
        }
        readers
    }
}
