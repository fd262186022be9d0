//! The conditions of `#if`, and the options that make one hold.
//!
//! Only a project's own macros are ever chosen. Those of a system or a compiler say what the machine
//! is, and to define one would not make it so; but a processor's can be had by its target.

use std::collections::{BTreeMap, BTreeSet};

use crate::configure::{Target, platform};

/// The macro of each processor that can be a target.
const PROCESSORS: [(&str, &str); 5] = [
    ("__aarch64__", "aarch64"),
    ("__amd64__", "x86_64"),
    ("__arm__", "arm"),
    ("__i386__", "i386"),
    ("__x86_64__", "x86_64"),
];

/// The longest condition that is taken apart, in tokens.
const LONGEST: usize = 400;

/// How many ways to meet a part of a condition are kept, in case a later part rules some out.
const WAYS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Condition {
    /// Its tokens, with no `!`, `&&` or `||` outside brackets.
    Atom(Vec<String>),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// What is chosen, on top of the present configuration.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Choice {
    /// The value of each macro; `None` to undefine it.
    pub macros: BTreeMap<String, Option<i64>>,
    pub target: Option<&'static str>,
}

/// The present configuration.
pub(super) struct Present<'a> {
    /// The atoms that hold in it.
    pub true_atoms: BTreeSet<Vec<String>>,
    /// Whether the user has settled a macro.
    pub is_settled: &'a dyn Fn(&str) -> bool,
    /// Whether the target may be another.
    pub is_portable: bool,
}

impl Condition {
    pub(super) fn parse(tokens: &[&str]) -> Condition {
        let parts = |operator: &str| {
            let mut depth = 0;
            let parts = tokens.split(|&token| {
                depth += i32::from(token == "(") - i32::from(token == ")");
                depth == 0 && token == operator
            });
            Some(parts.collect::<Vec<_>>()).filter(|parts| parts.len() > 1)
        };
        let parse_all = |parts: Vec<&[&str]>| parts.into_iter().map(Condition::parse).collect();
        let atom = |tokens: &[&str]| Condition::Atom(tokens.iter().map(|&it| it.into()).collect());
        match tokens {
            _ if tokens.len() > LONGEST || tokens.contains(&"?") => atom(tokens),
            _ if let Some(parts) = parts("||") => Condition::Any(parse_all(parts)),
            _ if let Some(parts) = parts("&&") => Condition::All(parse_all(parts)),
            ["!", rest @ ..] if is_operand(rest) => Condition::parse(rest).negated(),
            ["(", inner @ .., ")"] if is_operand(tokens) => Condition::parse(inner),
            ["defined", "(", name, ")"] => atom(&["defined", name]),
            _ => atom(tokens),
        }
    }

    pub(super) fn negated(self) -> Condition {
        Condition::Not(self.into())
    }

    pub(super) fn atoms<'a>(&'a self, atoms: &mut BTreeSet<&'a Vec<String>>) {
        match self {
            Condition::Atom(tokens) => drop(atoms.insert(tokens)),
            Condition::Not(inner) => inner.atoms(atoms),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| part.atoms(atoms));
            }
        }
    }
}

/// Whether tokens make one operand: words, and then at most one pair of brackets.
fn is_operand(tokens: &[&str]) -> bool {
    let mut depth = 0;
    tokens.iter().enumerate().all(|(at, &token)| {
        depth += i32::from(token == "(") - i32::from(token == ")");
        depth > 0 || token == "!" || at + 1 == tokens.len() || is_word(token)
    })
}

fn is_word(token: &str) -> bool {
    token.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

/// An atom that asks one thing of one macro.
enum Test<'a> {
    IsDefined,
    Compares(&'a str, i64),
}

impl<'a> Test<'a> {
    fn of(atom: &'a [String]) -> Option<(&'a str, Test<'a>)> {
        let (name, test) = match atom {
            [defined, name] if defined == "defined" => (name, Test::IsDefined),
            [name] => (name, Test::Compares("!=", 0)),
            [name, operator, number] => {
                (name, Test::Compares(operator, number.trim_end_matches(['L', 'U']).parse().ok()?))
            }
            _ => return None,
        };
        is_word(name).then_some((name, test))
    }

    fn passes(&self, value: Option<i64>) -> Option<bool> {
        let Test::Compares(operator, number) = *self else { return Some(value.is_some()) };
        let order = value.unwrap_or(0).cmp(&number);
        Some(match operator {
            "==" => order.is_eq(),
            "!=" => order.is_ne(),
            "<" => order.is_lt(),
            "<=" => order.is_le(),
            ">" => order.is_gt(),
            ">=" => order.is_ge(),
            _ => return None,
        })
    }

    /// The values to try, the most natural first.
    fn candidates(&self) -> Vec<Option<i64>> {
        match *self {
            Test::IsDefined => vec![Some(1), None],
            Test::Compares(_, n) => [n, n.saturating_add(1), n.saturating_sub(1)].map(Some).into(),
        }
    }
}

impl Present<'_> {
    /// Few options under which a condition holds; none if it holds already.
    pub(super) fn satisfy(&self, condition: &Condition) -> Option<Choice> {
        let mut ways = self.extend(Choice::default(), condition, true).into_iter();
        // A later part may have undone an earlier one.
        ways.find(|choice| self.holds(condition, choice))
    }

    fn holds(&self, condition: &Condition, choice: &Choice) -> bool {
        match condition {
            Condition::Not(inner) => !self.holds(inner, choice),
            Condition::All(parts) => parts.iter().all(|part| self.holds(part, choice)),
            Condition::Any(parts) => parts.iter().any(|part| self.holds(part, choice)),
            Condition::Atom(atom) => {
                let chosen =
                    Test::of(atom).and_then(|(name, test)| test.passes(choice.value(name)?));
                chosen.unwrap_or_else(|| self.true_atoms.contains(atom))
            }
        }
    }

    /// The ways to add to a choice so that a condition is as `wanted`, the smallest first.
    fn extend(&self, choice: Choice, condition: &Condition, wanted: bool) -> Vec<Choice> {
        let best = |mut ways: Vec<Choice>| {
            ways.sort_by_key(|way| (way.target.is_some(), way.macros.len()));
            ways.truncate(WAYS);
            ways
        };
        let extend = |choice, part| self.extend(choice, part, wanted);
        match (condition, wanted) {
            _ if self.holds(condition, &choice) == wanted => vec![choice],
            (Condition::Not(inner), _) => self.extend(choice, inner, !wanted),
            (Condition::All(parts), true) | (Condition::Any(parts), false) => {
                parts.iter().fold(vec![choice], |ways, part| {
                    best(ways.into_iter().flat_map(|way| extend(way, part)).collect())
                })
            }
            (Condition::All(parts) | Condition::Any(parts), _) => {
                best(parts.iter().flat_map(|part| extend(choice.clone(), part)).collect())
            }
            (Condition::Atom(atom), _) => {
                Vec::from_iter(Test::of(atom).and_then(|test| self.choose(choice, test, wanted)))
            }
        }
    }

    fn choose(
        &self,
        mut choice: Choice,
        (name, test): (&str, Test),
        wanted: bool,
    ) -> Option<Choice> {
        let value =
            test.candidates().into_iter().find(|&value| test.passes(value) == Some(wanted))?;
        if PROCESSORS.iter().any(|&(known, _)| known == name) {
            let is_it = value.is_some_and(|value| value != 0);
            let mut fitting = PROCESSORS.iter().filter(|&&(known, _)| (known == name) == is_it);
            let is_here = |target| Target::named(target).is_ok_and(Target::is_installed);
            let &(_, target) = fitting.find(|&&(_, target)| self.is_portable && is_here(target))?;
            return choice.target.replace(target).is_none().then_some(choice);
        }
        let is_free = !platform::describes_machine(name) && !(self.is_settled)(name);
        (is_free && choice.macros.insert(name.into(), value).is_none()).then_some(choice)
    }
}

impl Choice {
    /// What a macro is, if that is chosen.
    fn value(&self, name: &str) -> Option<Option<i64>> {
        let processor = PROCESSORS.iter().find(|&&(known, _)| known == name);
        let by_target =
            processor.zip(self.target).map(|(&(_, its), ours)| (its == ours).then_some(1));
        by_target.or_else(|| self.macros.get(name).copied())
    }

    /// The options for the macros.
    pub(super) fn options(&self) -> impl Iterator<Item = String> {
        self.macros.iter().map(|(name, value)| match value {
            None => format!("-U{name}"),
            Some(1) => format!("-D{name}"),
            Some(value) => format!("-D{name}={value}"),
        })
    }
}
