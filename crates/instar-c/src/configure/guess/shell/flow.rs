//! The order in which a shell script's commands are reached. A loop's body is read once.

use super::super::answers::{Answers, DEPTH, FUEL, Scripts, is_name};
use super::super::convention::Convention;
use super::helpers::Configuration;
use super::words::{commands, expand, test};

pub(in super::super) fn read(scripts: &Scripts, convention: &Convention, answers: &mut Answers) {
    let Some(probe) = scripts.at_top(super::MARK) else { return };
    let state = Configuration::new(&convention.system, &probe);
    let mut flow = Flow { scripts, state, fuel: FUEL };
    let main =
        ["auto/configure", "configure"].into_iter().find(|main| scripts.at_top(main).is_some());
    flow.file(main.unwrap_or_default(), 0);
    flow.state.finish(answers);
}

/// An `if` or a `case` that is open.
struct Choice {
    /// Whether its present branch is taken.
    is_on: bool,
    /// Whether an earlier one was, or it is not reached at all.
    is_over: bool,
    /// The word that a `case` matches.
    subject: String,
}

impl Choice {
    fn offer(&mut self, holds: bool) {
        self.is_on = holds && !self.is_over;
        self.is_over |= holds;
    }
}

struct Flow<'a> {
    scripts: &'a Scripts<'a>,
    state: Configuration<'a>,
    fuel: usize,
}

impl Flow<'_> {
    fn file(&mut self, name: &str, depth: usize) {
        let Some(text) = self.scripts.at_top(name).filter(|_| depth <= DEPTH) else { return };
        let mut open = Vec::<Choice>::new();
        for command in commands(&text) {
            let Some(fuel) = self.fuel.checked_sub(1) else { return };
            self.fuel = fuel;
            let is_on = open.last().is_none_or(|choice| choice.is_on);
            let choice = |subject| Choice { is_on: false, is_over: !is_on, subject };
            let words = match &command[..] {
                ["then" | "do", rest @ ..] => rest,
                all => all,
            };
            match words {
                ["if", ..] => open.push(choice(String::new())),
                ["case", subject, ..] => open.push(choice(expand(subject, &self.state.variables))),
                _ => {}
            }
            match (words, open.last_mut()) {
                (["if" | "elif", condition @ ..], Some(choice)) => {
                    choice.offer(self.holds(condition))
                }
                (["else", ..], Some(choice)) => choice.offer(true),
                ([")", patterns @ ..], Some(choice)) => match patterns {
                    [option] if is_module(option) => choice.is_on = !choice.is_over,
                    _ => choice.offer(matches(&choice.subject, patterns)),
                },
                ([";;"], Some(choice)) => choice.is_on = false,
                (["fi" | "esac", ..], _) => drop(open.pop()),
                (["exit", "1"], _) if is_on => self.state.insist(),
                _ if is_on => self.simple(words, depth),
                _ => {}
            }
        }
    }

    fn holds(&self, condition: &[&str]) -> bool {
        let (["[", operands @ .., "]"] | ["test", operands @ ..]) = condition else { return false };
        let values: Vec<_> =
            operands.iter().map(|word| expand(word, &self.state.variables)).collect();
        test(&values.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn simple(&mut self, mut words: &[&str], depth: usize) {
        while let Some((name, value)) =
            words.first().and_then(|word| word.split_once('=')).filter(|(name, _)| is_name(name))
        {
            self.state.assign(name, value);
            words = &words[1..];
        }
        if let [".", file] = words {
            let file = expand(file, &self.state.variables);
            if !self.state.helper(&file) {
                self.file(&file, depth + 1);
            }
        }
    }
}

/// Whether an option of the script asks for more of the tree to be built.
fn is_module(option: &str) -> bool {
    let name = option.strip_prefix("--with-").unwrap_or_default();
    name.ends_with("_module") || matches!(name, "mail" | "stream" | "threads" | "file-aio")
}

fn matches(subject: &str, patterns: &[&str]) -> bool {
    let fits = |pattern| glob::Pattern::new(pattern).is_ok_and(|glob| glob.matches(subject));
    patterns.concat().replace(['"', '\''], "").split('|').any(fits)
}
