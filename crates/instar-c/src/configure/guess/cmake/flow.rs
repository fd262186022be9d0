//! The order in which a CMake script's commands are reached.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use super::super::answers::{Answers, DEPTH, FUEL, Scripts};
use super::super::convention::Convention;
use super::commands::Configuration;
use super::syntax::{Argument, Command, parse};
use super::variables::SOURCE;
use crate::source::path;

/// Reads the tree's CMake scripts. Whether it has any.
pub(in super::super) fn read(
    scripts: &Scripts,
    convention: &Convention,
    answers: &mut Answers,
) -> bool {
    if scripts.at_top("CMakeLists.txt").is_none() {
        return false;
    }
    let state = Configuration::new(scripts, convention, answers);
    let mut flow = Flow { state, routines: BTreeMap::new(), fuel: FUEL, depth: 0 };
    flow.enter(scripts.top);
    flow.state.finish();
    true
}

/// Some commands of a file.
#[derive(Clone)]
struct Block(Rc<[Command]>, Range<usize>);

/// A function or a macro.
#[derive(Clone)]
struct Routine {
    parameters: Vec<String>,
    body: Block,
}

/// How a block ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    End,
    Continue,
    Break,
    Return,
}

struct Flow<'a> {
    state: Configuration<'a>,
    routines: BTreeMap<String, Routine>,
    fuel: usize,
    depth: usize,
}

impl Block {
    /// Where the command at `start` is closed, or has its next branch.
    fn next_part(&self, start: usize, kind: &str) -> usize {
        let mut open = 0;
        let part = (start + 1..self.1.end).find(|&at| {
            let name = &*self.0[at].name;
            let closes = name.strip_prefix("end") == Some(kind);
            let is_part =
                open == 0 && (closes || kind == "if" && matches!(name, "else" | "elseif"));
            open += i32::from(name == kind) - i32::from(closes);
            is_part
        });
        part.unwrap_or(self.1.end)
    }
}

impl Flow<'_> {
    fn enter(&mut self, folder: &str) {
        let outer = self.state.enter(folder);
        self.file(&path::join(folder, "CMakeLists.txt"));
        self.state.enter(&outer);
    }

    fn file(&mut self, file: &str) {
        let Some(text) = self.state.scripts.text(file) else { return };
        let commands: Rc<[Command]> = parse(&text).into();
        let outer = self.state.variables.get("CMAKE_CURRENT_LIST_DIR").to_owned();
        self.state
            .variables
            .set("CMAKE_CURRENT_LIST_DIR", format!("{SOURCE}/{}", path::folder(file)));
        self.block(&Block(commands.clone(), 0..commands.len()));
        self.state.variables.set("CMAKE_CURRENT_LIST_DIR", outer);
    }

    fn block(&mut self, block: &Block) -> Exit {
        let (mut at, mut exit) = (block.1.start, Exit::End);
        self.depth += 1;
        while at < block.1.end && exit == Exit::End && self.fuel > 0 && self.depth <= DEPTH {
            self.fuel -= 1;
            exit = self.command(block, &mut at);
            at += 1;
        }
        self.depth -= 1;
        exit
    }

    /// Follows the command at `at`, and leaves that at its last line.
    fn command(&mut self, block: &Block, at: &mut usize) -> Exit {
        let Command { name, arguments } = &block.0[*at];
        if name == "if" {
            return self.branches(block, at);
        }
        let expanded = self.state.variables.expand(arguments);
        let words: Vec<_> = expanded.iter().map(|word| &*word.text).collect();
        let mut body = || {
            let start = std::mem::replace(at, block.next_part(*at, name));
            Block(block.0.clone(), start + 1..*at)
        };
        match (&**name, &words[..]) {
            ("foreach", [variable, items @ ..]) => return self.each(variable, items, &body()),
            ("while", _) => drop(body()),
            ("function" | "macro", [name, parameters @ ..]) => {
                let parameters = parameters.iter().map(|&name| name.into()).collect();
                self.routines.insert(name.to_lowercase(), Routine { parameters, body: body() });
            }
            ("continue", _) => return Exit::Continue,
            ("break", _) => return Exit::Break,
            ("return", _) => return Exit::Return,
            ("include", [name, ..]) => self.include(name),
            ("add_subdirectory", [folder, ..]) => {
                let folder = self.state.locate(folder);
                if !path::is_auxiliary(&format!("{folder}/")) {
                    self.enter(&folder);
                }
            }
            _ if self.state.command(name, &words) => {}
            _ => self.call(name, &expanded),
        }
        Exit::End
    }

    fn branches(&mut self, block: &Block, at: &mut usize) -> Exit {
        let mut exit = None;
        while let Some(head) = block.0[..block.1.end].get(*at).filter(|head| head.name != "endif") {
            let start = std::mem::replace(at, block.next_part(*at, "if"));
            let variables = &self.state.variables;
            let holds =
                || head.name == "else" || variables.holds(&variables.expand(&head.arguments));
            if exit.is_none() && holds() {
                exit = Some(self.block(&Block(block.0.clone(), start + 1..*at)));
            }
        }
        exit.unwrap_or(Exit::End)
    }

    fn each(&mut self, variable: &str, words: &[&str], body: &Block) -> Exit {
        let items: Vec<String> = match words {
            ["IN", "LISTS", lists @ ..] => {
                lists.iter().flat_map(|list| self.state.variables.list(list)).collect()
            }
            ["RANGE", ..] => Vec::new(),
            ["IN", "ITEMS", items @ ..] | items => items.iter().map(|&item| item.into()).collect(),
        };
        for item in items {
            self.state.variables.set(variable, item);
            match self.block(body) {
                Exit::Break => break,
                Exit::Return => return Exit::Return,
                Exit::End | Exit::Continue => {}
            }
        }
        Exit::End
    }

    fn include(&mut self, name: &str) {
        let module = format!("{name}.cmake");
        let file = if name.contains(['/', '.']) {
            Some(self.state.locate(name))
        } else {
            self.state.scripts.named(&module).next().map(|file| file.to_string())
        };
        file.inspect(|file| self.file(file));
    }

    fn call(&mut self, name: &str, arguments: &[Argument]) {
        let Some(Routine { parameters, body }) = self.routines.get(name).cloned() else { return };
        let values: Vec<_> = arguments.iter().map(|word| word.text.clone()).collect();
        let rest = values.get(parameters.len()..).unwrap_or_default().join(";");
        let lists =
            [("ARGN", rest), ("ARGV", values.join(";")), ("ARGC", values.len().to_string())];
        let numbered =
            values.iter().enumerate().map(|(at, value)| (format!("ARGV{at}"), value.clone()));
        let bindings = (parameters.into_iter().zip(values.iter().cloned()))
            .chain(lists.map(|(name, value)| (name.into(), value)))
            .chain(numbered);
        let variables = &mut self.state.variables.values;
        let hidden: Vec<_> =
            bindings.map(|(name, value)| (variables.insert(name.clone(), value), name)).collect();
        self.block(&body);
        for (before, name) in hidden.into_iter().rev() {
            let variables = &mut self.state.variables.values;
            match before {
                Some(value) => variables.insert(name, value),
                None => variables.remove(&name),
            };
        }
    }
}
