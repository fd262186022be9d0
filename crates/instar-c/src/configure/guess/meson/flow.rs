//! The order in which a Meson script's statements are reached.

use std::collections::BTreeMap;

use super::super::answers::{Answers, DEPTH, FUEL, Scripts};
use super::super::convention::Convention;
use super::calls::Configuration;
use super::syntax::{Expression, Statement, parse};
use super::value::Value::{self, Bool, List, Number, Text, Unknown};
use crate::source::path;

pub(in super::super) fn read(scripts: &Scripts, convention: &Convention, answers: &mut Answers) {
    let state = Configuration {
        system: &convention.system,
        answers,
        options: BTreeMap::from([("prefix".into(), Text("/usr/local".into()))]),
        folder: scripts.top.into(),
        is_certain: true,
    };
    let mut flow = Flow { scripts, state, variables: BTreeMap::new(), fuel: FUEL, depth: 0 };
    for file in ["meson_options.txt", "meson.options", "meson.build"] {
        flow.file(file);
    }
}

struct Flow<'a> {
    scripts: &'a Scripts<'a>,
    state: Configuration<'a>,
    variables: BTreeMap<String, Value>,
    fuel: usize,
    depth: usize,
}

impl Flow<'_> {
    fn file(&mut self, name: &str) {
        if let Some(text) = self.scripts.text(&path::join(&self.state.folder, name)) {
            self.block(&parse(&text));
        }
    }

    fn block(&mut self, statements: &[Statement]) {
        self.depth += 1;
        for statement in statements {
            if self.fuel > 0 && self.depth <= DEPTH {
                self.fuel -= 1;
                self.statement(statement);
            }
        }
        self.depth -= 1;
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Do(Expression::Apply(name, operands)) if name == "subdir" => {
                let Some(Text(name)) = operands.first().map(|name| self.value(name)) else {
                    return;
                };
                let folder = path::join(&self.state.folder, &name);
                if !path::is_auxiliary(&format!("{folder}/")) {
                    let outer = std::mem::replace(&mut self.state.folder, folder);
                    self.file("meson.build");
                    self.state.folder = outer;
                }
            }
            Statement::Do(expression) => drop(self.value(expression)),
            Statement::Assign(name, expression) => {
                let value = self.value(expression);
                let is_open = !self.state.is_certain && self.variables.contains_key(name);
                self.variables.insert(name.clone(), if is_open { Unknown } else { value });
            }
            Statement::If(branches) => {
                let was_certain = self.state.is_certain;
                for (condition, body) in branches {
                    let Bool(holds) = self.value(condition) else {
                        self.state.is_certain = false;
                        self.block(body);
                        continue;
                    };
                    if holds {
                        self.block(body);
                        break;
                    }
                }
                self.state.is_certain = was_certain;
            }
            Statement::Each(name, list, body) => {
                let List(items) = self.value(list) else { return };
                for item in items {
                    self.variables.insert(name.clone(), item);
                    self.block(body);
                }
            }
        }
    }

    fn value(&mut self, expression: &Expression) -> Value {
        match expression {
            Expression::Text(text) => Text(text.clone()),
            Expression::Word(word) => (word.parse().map(Bool).ok())
                .or_else(|| word.parse().map(Number).ok())
                .or_else(|| self.variables.get(word).cloned())
                .unwrap_or(Unknown),
            Expression::Apply(name, operands) => {
                let operands: Vec<_> = operands.iter().map(|operand| self.value(operand)).collect();
                self.state.call(name, &operands)
            }
        }
    }
}
