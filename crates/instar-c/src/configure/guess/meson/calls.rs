//! The functions and methods of Meson that ask about the machine or configure a header.

use std::collections::BTreeMap;

use super::super::answers::{Answers, is_name};
use super::super::system::System;
use super::value::Value::{self, Bool, List, Number, Text, Unknown};
use super::value::{apply, named};
use crate::source::path;

/// What the calls so far have set up.
pub(super) struct Configuration<'a> {
    pub system: &'a System<'a>,
    pub answers: &'a mut Answers,
    pub options: BTreeMap<String, Value>,
    /// The folder whose script is being read.
    pub folder: String,
    /// Whether every condition around this call is known to hold.
    pub is_certain: bool,
}

impl Configuration<'_> {
    pub(super) fn call(&mut self, name: &str, arguments: &[Value]) -> Value {
        let system = self.system;
        match (name, arguments) {
            (".has_header" | ".check_header", [_, Text(name), ..]) => Bool(system.has_header(name)),
            (".has_function", [_, Text(name), ..])
            | (".has_header_symbol", [_, _, Text(name), ..]) => Bool(system.has(name)),
            (".has_type", [_, Text(ty), ..]) => Bool(system.has_type(ty)),
            (".has_member", [_, Text(ty), Text(member), ..]) => Bool(system.has_member(ty, member)),
            (".sizeof", [_, Text(ty), ..]) => system.size(ty).map_or(Unknown, |n| Number(n.into())),
            (".compiles" | ".links", [_, Text(program), ..]) => {
                Bool(system.compiles(program, &["_GNU_SOURCE".into()]))
            }
            ("dependency", [Text(name), ..]) | (".find_library", [_, Text(name), ..]) => {
                let is_wanted = named(arguments, "required") != Some(&Text("disabled".into()));
                Bool(is_wanted && system.has_library(name))
            }
            (".system", [_]) => Text("linux".into()),
            (".endian", [_]) => Text("little".into()),
            (".get_id", [_]) => Text("gcc".into()),
            (".project_version" | ".project_name", [_]) => self.option(name),
            ("get_option", [Text(name)]) => self.option(name),
            (".get", [Unknown, Text(name), ..]) => self.setting(name),
            _ => {
                self.record(name, arguments);
                apply(name, arguments)
            }
        }
    }

    fn option(&self, name: &str) -> Value {
        self.options.get(name).cloned().unwrap_or(Unknown)
    }

    fn setting(&self, name: &str) -> Value {
        let number = self.answers.values.get(name).and_then(|value| value.as_ref()?.parse().ok());
        number.map_or(Unknown, Number)
    }

    fn record(&mut self, name: &str, arguments: &[Value]) {
        match (name, arguments) {
            ("project", [name, ..]) => {
                self.options.insert(".project_name".into(), name.clone());
                let version = named(arguments, "version").cloned().unwrap_or(Unknown);
                self.options.insert(".project_version".into(), version);
            }
            ("option", [Text(name), ..]) => {
                let default = match (named(arguments, "type"), named(arguments, "choices")) {
                    (_, Some(List(choices))) => choices.first().cloned().unwrap_or(Unknown),
                    (Some(Text(ty)), _) if ty == "boolean" => Bool(true),
                    (Some(Text(ty)), _) if ty == "feature" => Text("auto".into()),
                    _ => Unknown,
                };
                self.options
                    .insert(name.clone(), named(arguments, "value").cloned().unwrap_or(default));
            }
            (".set", [_, Text(name), Bool(false), ..]) if self.is_certain => {
                self.answers.values.insert(name.clone(), None);
            }
            (".set", [_, _, Bool(false), ..]) => {}
            (".set" | ".set10", [_, Text(name), value, ..]) => self.define(name, value.spelled()),
            (".set_quoted", [_, Text(name), value, ..]) => {
                let text = value.spelled().unwrap_or_else(|| name.clone());
                self.define(name, Some(format!("{text:?}")));
            }
            ("configure_file", _) => {
                let [input, output] = ["input", "output"].map(|name| named(arguments, name));
                if let (Some(Text(template)), Some(Text(header))) = (input, output) {
                    self.answers
                        .templates
                        .insert(header.clone(), path::join(&self.folder, template));
                } else if let (None, Some(Text(header))) = (input, output) {
                    self.answers.outputs.insert(header.clone());
                }
            }
            _ => {}
        }
    }

    fn define(&mut self, name: &str, value: Option<String>) {
        let Some(value) = value.filter(|value| is_name(name) && !value.contains('\n')) else {
            return;
        };
        if self.is_certain {
            self.answers.values.remove(name);
        }
        self.answers.define(name, value, self.is_certain);
    }
}
