//! The stubs that stand in for outside code, so that a reproducer touches no file or process.
//!
//! A stub knows no prototype. It takes its integers and its floats as two lists, which the calling
//! conventions of 64-bit Unix systems pass independently.

use std::collections::BTreeMap;

use instar_ir::libc::{self, Gives, Parameter};
use instar_ir::run::{Kind, Stop, Value};
use instar_ir::{Name, Type};

use super::driver::{Driver, Text, literal, spelling};
use crate::cell::{Key, Root};
use crate::event::Visit;
use crate::recipe::Unreproducible;
use crate::shape::Shape;
use crate::words::quote;

type Calls<'a> = Vec<&'a (Visit, Vec<Value>)>;

/// How many calls are played. A reproducer ends at the next.
const MOST_CALLS: usize = 500;

impl Driver<'_> {
    pub(super) fn stubs(&self) -> Text {
        let mut callees = BTreeMap::<&Name, Calls<'_>>::new();
        // The reproducer needs the real `setbuf` for itself.
        let visits = self.run.notes().visits.iter().filter(|(visit, _)| &*visit.callee != "setbuf");
        for (position, call) in visits.enumerate() {
            let calls = callees.entry(&call.0.callee).or_default();
            calls.extend((position < MOST_CALLS).then_some(call));
        }
        let heads: Vec<String> = callees.iter().map(|(name, calls)| head(name, calls)).collect();
        let mut text = String::new();
        for (head, name) in heads.iter().zip(callees.keys()) {
            let label =
                if name.starts_with('*') { String::new() } else { format!(" __asm__(\"{name}\")") };
            text += &format!("{head}{label};\n");
            for alias in libc::symbols(name) {
                text += &format!("__asm__(\".globl {alias}; .set {alias}, {name}\");\n");
            }
        }
        for (head, (name, calls)) in heads.iter().zip(&callees) {
            text += &format!("{head} {{\n    static int calls;\n    switch (calls++) {{\n");
            for (nth, (visit, arguments)) in calls.iter().enumerate() {
                text += &format!("    case {nth}:\n");
                let lines = self.play(visit, &parameters(arguments))?;
                text.extend(lines.iter().map(|line| format!("        {line}\n")));
            }
            let name = quote(self.words.callee(name).as_bytes());
            text += &format!(
                "    }}\n    SAY(\"goes on to call %s\\n\", {name});\n    __builtin_exit(0);\n}}\n"
            );
        }
        Ok(text)
    }

    /// The statements of one call, whose arguments have these names.
    fn play(&self, visit: &Visit, names: &[String]) -> Result<Vec<String>, Unreproducible> {
        let mut lines = Vec::new();
        if visit.is_seen() {
            lines.push(self.announce(visit, names));
        }
        for &(position, size) in &visit.written {
            let (name, root) = (&names[position], Root::Written(visit.answer, position));
            let is_line =
                visit.row.is_some_and(|row| matches!(row.parameter(position), Parameter::Line(_)));
            lines.push(format!(
                "__builtin_memset((char *){name}, 0, {});",
                size + u64::from(is_line)
            ));
            let source = self.words.setting.script().source(root);
            for cell in self.cells.iter().filter(|cell| cell.key.source == source) {
                lines.push(self.assignment(&format!("{name} + {}", cell.key.offset), cell)?);
            }
        }
        lines.extend(visit.errno.map(|errno| format!("*library_errno() = {errno};")));
        let result = visit.result;
        lines.push(match (visit.row.map(|row| row.gives), result.kind, self.pointed(result)) {
            (Some(Gives::Never), ..) => "__builtin_exit(0);".into(),
            (_, Kind::Number, _) if result.ty != Type::Pointer => {
                format!("return {};", literal(result.ty, result.bits))
            }
            (Some(Gives::Argument(it)), Kind::Address, _) => format!("return {};", names[it]),
            (.., Some(source)) => {
                format!("return (long){};", self.address(Key { source, offset: 0 })?)
            }
            _ if self.departs_in(visit) => "__builtin_exit(0);".into(),
            _ => "return 0;".into(),
        });
        Ok(lines)
    }

    fn departs_in(&self, visit: &Visit) -> bool {
        let last =
            self.run.notes().visits.last().is_some_and(|(last, _)| last.answer == visit.answer);
        last && self.run.stop == Some(Stop::Departure)
    }

    /// Statements that print a call.
    fn announce(&self, visit: &Visit, names: &[String]) -> String {
        let mut others = self.other.notes().visits.iter().map(|(other, _)| other);
        let other = others.find(|other| other.answer == visit.answer);
        let arguments = visit.arguments.iter().enumerate().map(|(position, shape)| {
            let (name, rest) = (&names[position], names[position + 1..].iter());
            let rest: Vec<&str> = rest.map(String::as_str).collect();
            match (shape, visit.row.map(|row| row.parameter(position))) {
                (Shape::Text(_), Some(Parameter::Format)) => {
                    format!(
                        "SAY({});",
                        [&[&format!("(char *){name}")[..]], &rest[..]].concat().join(", ")
                    )
                }
                (Shape::Text(_), Some(Parameter::ListFormat)) => {
                    format!("__builtin_vprintf((char *){name}, (void *){});", rest[0])
                }
                (Shape::Text(_), Some(Parameter::Bytes(_))) => {
                    format!(
                        "__builtin_fwrite((char *){name}, 1, (int){}, library_stdout);",
                        rest[0]
                    )
                }
                _ => self.say(name, shape, other.and_then(|other| other.arguments.get(position))),
            }
        });
        let arguments = arguments.collect::<Vec<_>>().join(" SAY(\", \"); ");
        let callee = quote(self.words.callee(&visit.callee).as_bytes());
        format!("SAY(\"calls %s(\", {callee}); {arguments} SAY(\")\\n\");")
    }
}

/// The names that a stub has for these arguments.
fn parameters(arguments: &[Value]) -> Vec<String> {
    let name = |(position, argument): (usize, &Value)| {
        let is_float = argument.ty.is_float();
        let earlier = arguments[..position].iter().filter(|a| a.ty.is_float() == is_float).count();
        format!("{}_{earlier}", if is_float { "real" } else { "word" })
    };
    arguments.iter().enumerate().map(name).collect()
}

fn head(name: &str, calls: &Calls<'_>) -> String {
    let widened = |ty: Type| if ty.is_float() { spelling(ty) } else { "long" };
    let mut declared = BTreeMap::new();
    for (_, arguments) in calls {
        for (name, argument) in parameters(arguments).into_iter().zip(arguments) {
            declared.insert((name.len(), name.clone()), format!("{} {name}", widened(argument.ty)));
        }
    }
    let used = calls.iter().find(|(visit, _)| visit.is_used);
    let result = used.map_or("long", |(visit, _)| widened(visit.result.ty));
    let parameters = declared.into_values().collect::<Vec<_>>().join(", ");
    format!("{result} stub_{}({parameters})", name.trim_start_matches('*'))
}
