//! Lines for `instar.toml` that would settle a function. Each is tried before it is suggested.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::{Both, Callee, Expr, Name, bare, identifier};
use instar_prove::callees::Model;

use super::case::{Case, Judge, SKETCHES};
use crate::budget::Depth;
use crate::classes::rewordings;
use crate::roles::Version;

impl Case<'_> {
    /// `culprit` is the callee at which the proof stopped.
    pub(super) fn suggestions(&self, culprit: &Name) -> Vec<String> {
        let scope = self.scope();
        // What the C library does with a string is known, and no line could improve on that.
        let is_own = |callee: &Name| !Model::handles_text(callee);
        let reworded = rewordings(&scope)
            .into_iter()
            .filter(|pair| pair.new.seems_shown() && pair.new.callee.as_ref().is_some_and(is_own));
        let message: BTreeSet<_> =
            reworded.filter_map(|pair| Some(identifier(&pair.new.callee?).to_owned())).collect();
        let (log, noreturn) = (
            self.new_callees(&["log", "trace", "debug", "verbose", "warn"]),
            self.new_callees(&["die", "fatal", "panic", "abort", "exit", "bail"]),
        );
        if ![&message, &log, &noreturn].iter().any(|names| names.contains(identifier(culprit))) {
            return Vec::new();
        }
        let mut options = self.judge.options.clone();
        options.message_functions.extend(message.clone());
        options.log_functions.extend(log.clone());
        options.noreturn_functions.extend(noreturn.clone());
        let options = Arc::new(options);
        let versions =
            self.judge.versions.map(|version| Version::new(version.program, options.clone()));
        let case = Case {
            judge: Judge { versions: &versions, options: &options },
            roots: self.roots.clone(),
            plan: self.plan.clone(),
            modular: self.modular,
            budget: self.budget.clone(),
            dead_ends: Default::default(),
            sketches_left: SKETCHES.into(),
        };
        let lines = [("message", message), ("log", log), ("noreturn", noreturn)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty());
        let line =
            |(key, names): (&str, BTreeSet<String>)| format!("{key} = {:?}", Vec::from_iter(names));
        case.prove_only(Depth::Quick).map_or(Vec::new(), |_| lines.map(line).collect())
    }

    /// The functions with one of these words in their names that the versions call a different
    /// number of times, and of which nothing is inferred.
    fn new_callees(&self, words: &[&str]) -> BTreeSet<String> {
        let calls = self.roots.map(|root| root.calls().map(|(call, _)| call).collect::<Vec<_>>());
        let mut names = BTreeSet::new();
        for call in calls.old.iter().chain(&calls.new).filter(|call| call.result.is_none()) {
            let Callee::Direct(name) = &call.callee else { continue };
            let lowercase = identifier(name).to_lowercase();
            let Both { old, new } =
                calls.map(|calls| calls.iter().filter(|other| other.callee == call.callee).count());
            let version = &self.judge.versions.new;
            if old != new
                && words.iter().any(|word| lowercase.replace("login", "").contains(word))
                && call.arguments.iter().any(|argument| matches!(bare(argument), Expr::Text(_)))
                && version.logs(call).is_none()
                && !version.never_returns(call)
            {
                names.insert(identifier(name).to_owned());
            }
        }
        names
    }
}
