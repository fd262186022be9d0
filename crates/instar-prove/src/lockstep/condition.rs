//! A condition as alternatives of conjunctions of phrases.
//!
//! Invariant: nothing here makes a condition false where it was true.

use instar_ir::{Binding, Phrase};

/// A condition with more characters loses the ends of its longest cases.
const LONGEST: usize = 200;

/// The alternatives, in the order in which they are to be evaluated.
#[derive(Clone, Debug)]
pub(super) struct Condition(Vec<Vec<Phrase>>);

impl Condition {
    pub(super) fn all(conjuncts: Vec<Phrase>) -> Condition {
        Condition(vec![conjuncts])
    }

    pub(super) fn is_never_met(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the cases of another. A case that implies another is left out, and so is a test
    /// without which an earlier case would be met.
    pub(super) fn widen(&mut self, other: Condition) {
        for mut case in other.0 {
            while let Some(idle) = (0..case.len()).find(|&it| self.is_met_unless(&case, it)) {
                case.remove(idle);
            }
            if !self.0.iter().any(|weaker| implies(&case, weaker)) {
                self.0.retain(|stronger| !implies(stronger, &case));
                self.0.push(case);
            }
        }
    }

    /// Whether a case with the opposite of one of its tests would imply one of these.
    fn is_met_unless(&self, case: &[Phrase], index: usize) -> bool {
        let follows = |conjunct: &Phrase| {
            let mut others = case.iter().enumerate().filter(|(other, _)| *other != index);
            are_opposite(conjunct, &case[index]) || others.any(|(_, it)| it.text == conjunct.text)
        };
        let opposes = |known: &[Phrase]| known.iter().any(|it| are_opposite(it, &case[index]));
        self.0.iter().any(|known| opposes(known) && known.iter().all(follows))
    }

    /// Leaves out the cases in which `other`, at the same place, is met too.
    pub(super) fn yield_to(&mut self, other: &Condition) {
        self.0.retain(|case| !other.0.iter().any(|weaker| implies(case, weaker)));
    }

    /// The condition in the language of the source.
    pub(super) fn text(&self) -> String {
        let text = factored(&self.0).text;
        let longest = (0..self.0.len()).max_by_key(|&index| self.0[index].len());
        let Some(longest) = longest.filter(|_| text.len() > LONGEST) else {
            return text.to_string();
        };
        let mut weaker = self.clone();
        let shorter = self.0[longest].split_last().map_or(&[][..], |(_, rest)| rest);
        weaker.widen(Condition::all(shorter.to_vec()));
        // A long condition still says more than none.
        if shorter.is_empty() { text.to_string() } else { weaker.text() }
    }
}

fn implies(case: &[Phrase], weaker: &[Phrase]) -> bool {
    weaker.iter().all(|conjunct| case.iter().any(|it| it.text == conjunct.text))
}

/// This goes by the texts. A mistake drops a test, which only makes a condition looser.
fn are_opposite(a: &Phrase, b: &Phrase) -> bool {
    const OPPOSITES: [[&str; 2]; 3] = [[" == ", " != "], [" < ", " >= "], [" > ", " <= "]];
    [(a, b), (b, a)].into_iter().any(|(a, b)| {
        let turns = |[from, to]: [&str; 2]| {
            a.text.contains(from) && a.text.replacen(from, to, 1) == *b.text
        };
        a.negated().text == b.text
            || a.binding == Binding::Comparison && OPPOSITES.into_iter().any(turns)
    })
}

/// What all cases start or end with is said once.
fn factored(cases: &[Vec<Phrase>]) -> Phrase {
    let [first, _, ..] = cases else { return joined(&cases.concat(), "&&", Binding::And) };
    let shortest = cases.iter().map(Vec::len).min().unwrap_or_default();
    let starts = |&n: &usize| cases.iter().all(|case| case[n].text == first[n].text);
    let ends = |&n: &usize| {
        cases.iter().all(|case| case[case.len() - n].text == first[first.len() - n].text)
    };
    let head = (0..shortest).take_while(starts).count();
    let tail = (1..=shortest - head).take_while(ends).count();
    let rests = cases.iter().map(|case| joined(&case[head..case.len() - tail], "&&", Binding::And));
    let choice = joined(&Vec::from_iter(rests), "||", Binding::Or);
    joined(&[&first[..head], &[choice], &first[first.len() - tail..]].concat(), "&&", Binding::And)
}

/// Several conditions with an operator between them, and brackets wherever a reader expects them.
fn joined(parts: &[Phrase], operator: &str, binding: Binding) -> Phrase {
    match parts {
        [] => Phrase::plain("1", Binding::Tight, None),
        [only] => only.clone(),
        _ => {
            let texts: Vec<_> = parts.iter().map(|it| it.at_least(Binding::Comparison)).collect();
            Phrase::plain(texts.join(&format!(" {operator} ")), binding, None)
        }
    }
}

#[test]
fn what_cases_share_is_said_once() {
    let text = |cases: &[&str]| {
        let phrases = |case: &str| {
            case.split(' ').map(|it| Phrase::plain(it, Binding::Tight, None)).collect()
        };
        let mut condition = Condition(Vec::new());
        cases.iter().for_each(|case| condition.widen(Condition::all(phrases(case))));
        condition.text()
    };
    assert_eq!(text(&["a b d", "a c d"]), "a && (b || c) && d");
    assert_eq!(text(&["a b", "c", "b"]), "c || b");
    assert_eq!(text(&["a b", "c d"]), "(a && b) || (c && d)");
    assert_eq!(text(&["a b", "a !b"]), "a");
    assert_eq!(text(&["a b", "a !b c"]), "a && (b || c)");
    assert_eq!(text(&["a b", "!b c"]), "(a && b) || (!b && c)");
}
