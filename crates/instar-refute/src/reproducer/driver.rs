//! The part of a reproducer that sets the witness up, calls the function and prints the outcome.

use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::run::{Object, Owner, Source, Stop, Value};
use instar_ir::{Definition, Function, Name, Returns, Type, identifier};

use crate::cell::{ARGUMENTS, Cell, Choice, Key, RETURNED, Root};
use crate::compare::Moment;
use crate::event::{Deed, Event};
use crate::recipe::{Recipe, Unreproducible};
use crate::run::Run;
use crate::setting::Sharing;
use crate::shape::Shape;
use crate::trial::{Confirmed, Replay};
use crate::words::{Words, number, quote};

pub(super) type Text = Result<String, Unreproducible>;

/// Writes the text for one version.
pub(super) struct Driver<'a> {
    pub(super) words: &'a Words<'a>,
    pub(super) run: &'a Run<'a>,
    pub(super) other: &'a Run<'a>,
    side: usize,
    function: &'a Function,
    pub(super) cells: Vec<Cell>,
}

pub(crate) fn recipe(
    words: &Words<'_>,
    confirmed: &Confirmed<'_>,
) -> Result<Recipe, Unreproducible> {
    let Some(Replay { runs, difference }) = &confirmed.written else {
        return refuse("the versions lay out a record differently, so one setup cannot serve both");
    };
    if runs.iter().any(|run| run.stop == Some(Stop::UNMODELLED)) {
        return refuse("after the difference, a version goes on to code that is not modelled");
    }
    let drivers = [0, 1].map(|side| Driver {
        words,
        run: &runs[side],
        other: &runs[1 - side],
        side,
        function: &words.setting.functions[side],
        cells: words.setting.script().cells.clone(),
    });
    let [old, new] = drivers.each_ref().map(|driver| {
        let (stubs, main) = (driver.stubs()?, driver.main(&difference.sides)?);
        let names_pointers = stubs.contains("say_pointer") || main.contains("say_pointer");
        let naming = if names_pointers { driver.naming() } else { String::new() };
        Ok([driver.declarations(), stubs, naming, main])
    });
    let sections = old?.into_iter().zip(new?).map(|(old, new)| merge(&old, &new));
    let text = [include_str!("prelude.c").to_string()].into_iter().chain(sections);
    let crashes = |run: &Run<'_>| matches!(run.stop, Some(Stop::Crash(_) | Stop::Misuse));
    Ok(Recipe {
        files: drivers.each_ref().map(Driver::files),
        text: text.filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n"),
        crashes: runs.iter().any(crashes),
    })
}

fn refuse<T>(why: impl Into<String>) -> Result<T, Unreproducible> {
    Err(Unreproducible(why.into()))
}

/// One text that is `old` or `new` as `OLD` is defined or not.
fn merge(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let start = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let end = ends.take_while(|(a, b)| a == b).count();
    let [only_old, only_new] = [&old, &new].map(|lines| lines[start..lines.len() - end].concat());
    let middle = match only_old == only_new {
        true => only_old,
        false => format!("#ifdef OLD\n{only_old}#else\n{only_new}#endif\n"),
    };
    old[..start].concat() + &middle + &old[old.len() - end..].concat()
}

impl Driver<'_> {
    fn files(&self) -> Vec<Arc<str>> {
        let own = &self.function.at.file;
        let others =
            self.run.notes().files.iter().filter(|file| *file != own && file.ends_with(".c"));
        [own].into_iter().chain(others).cloned().collect()
    }

    fn root(&self, source: Source) -> Root {
        self.words.setting.script().root(source).clone()
    }

    /// The objects that pointers lead to, but for those that are called.
    fn objects(&self) -> BTreeSet<Source> {
        let pointed = self.cells.iter().filter_map(|cell| match cell.choice {
            Choice::Address(key) => Some(key.source),
            Choice::Number(_) => None,
        });
        let records =
            (0..self.function.parameters).filter(|n| self.function.locals[*n].record.is_some());
        let answers =
            self.run.notes().visits.iter().filter_map(|(visit, _)| self.pointed(visit.result));
        let all = pointed.chain(records.map(|n| self.record(n))).chain(answers);
        all.filter(|source| {
            matches!(self.root(*source), Root::Target(_)) && !self.is_called(*source)
        })
        .collect()
    }

    pub(super) fn pointed(&self, address: Value) -> Option<Source> {
        match self.run.machine.memory.locate(address)?.0.owner {
            Owner::Outside(source) => Some(source),
            _ => None,
        }
    }

    /// The objects that either version prints to.
    fn streams(&self) -> BTreeSet<Source> {
        let events = [self.run, self.other].into_iter().flat_map(|run| &run.stage().events);
        let stream = |event: &Event| match &event.deed {
            Deed::Print { stream: Shape::Pointer(stream), .. } => Some(stream.identity?.source),
            _ => None,
        };
        events.filter_map(stream).collect()
    }

    fn record(&self, position: usize) -> Source {
        self.words.setting.script().source(Root::Target(Key::cell(ARGUMENTS, position)))
    }

    fn is_called(&self, source: Source) -> bool {
        let name = format!("*{}", source.0);
        self.run.notes().visits.iter().any(|(visit, _)| *visit.callee == name)
    }

    /// The globals and functions that either version uses and that may need a name here.
    fn symbols(&self) -> BTreeSet<Name> {
        let objects =
            [self.run, self.other].into_iter().flat_map(|run| run.machine.memory.objects());
        let keys = objects.filter_map(|(_, object)| self.words.setting.identity(object));
        let names = keys.filter_map(|key| match self.root(key.source) {
            Root::Variable(name) => Some(name),
            _ => None,
        });
        names.chain(self.settings().map(|(name, ..)| name.clone())).collect()
    }

    fn settings(&self) -> impl Iterator<Item = (&Name, Type, u64)> {
        let setting = self.words.setting;
        setting.question.settings.iter().filter_map(|(name, bits)| {
            let global = setting.assumed[self.side].global(name).known()?;
            let is_linked = self.files().contains(&global.at.file) && !global.read_only;
            Some((name, global.scalar.filter(|_| is_linked)?, *bits))
        })
    }

    fn declarations(&self) -> String {
        let objects = self.objects().into_iter().map(|source| {
            let name = self.words.address(Key { source, offset: 0 });
            format!("static char *object_{}; // {name}\n", source.0)
        });
        let is_variable = |name: &Name| {
            let owner = Owner::Global(name.clone());
            [self.run, self.other]
                .iter()
                .any(|run| run.machine.memory.objects().any(|(_, o)| o.owner == owner))
        };
        let linked = self
            .symbols()
            .into_iter()
            .filter(|name| !name.contains(':') && library(name).is_none());
        let symbols = linked.map(|name| match self.words.setting.sharing(&name) {
            Sharing::Elsewhere if is_variable(&name) => {
                format!(
                    "_Alignas(16) char symbol_{name}[{}] __asm__(\"{name}\");\n",
                    Object::UNKNOWN_SIZE
                )
            }
            _ => format!("extern char symbol_{name}[] __asm__(\"{name}\");\n"),
        });
        objects.chain(symbols).collect()
    }

    /// A `char *` to a key.
    pub(super) fn address(&self, key: Key) -> Text {
        let start = match self.root(key.source) {
            Root::Returned => "(char *)&result".into(),
            Root::Variable(name) if name.contains(':') => self.static_address(&name)?,
            Root::Variable(name) => library(&name).map_or(format!("symbol_{name}"), str::to_string),
            _ if self.is_called(key.source) => format!("(char *)stub_{}", key.source.0),
            _ => format!("object_{}", key.source.0),
        };
        Ok(if key.offset == 0 { start } else { format!("{start} + {}", key.offset) })
    }

    fn static_address(&self, name: &Name) -> Text {
        let image = &self.words.setting.assumed[self.side];
        let file = match image.global(name) {
            Definition::Known(global) => Some(global.at.file.clone()),
            _ => image.function(name).map(|function| function.at.file.clone()),
        };
        let name = identifier(name);
        match file {
            Some(file) if file == self.function.at.file => Ok(format!("(char *)&{name}")),
            _ => refuse(format!("the witness needs `{name}`, which is static in another file")),
        }
    }

    fn value(&self, cell: &Cell) -> Text {
        match cell.choice {
            Choice::Number(bits) => Ok(literal(cell.ty, bits)),
            Choice::Address(key) => Ok(format!("(void *)({})", self.address(key)?)),
        }
    }

    /// A statement that writes a cell at an address.
    pub(super) fn assignment(&self, address: &str, cell: &Cell) -> Text {
        Ok(format!("*({} *)({address}) = {};", spelling(cell.ty), self.value(cell)?))
    }

    fn naming(&self) -> String {
        let symbols = self.symbols().into_iter().map(|name| self.words.setting.variable(&name));
        let tests = self.objects().into_iter().chain(symbols).filter_map(|source| {
            let key = Key { source, offset: 0 };
            let (start, name) =
                (self.address(key).ok()?, quote(self.words.address(key).as_bytes()));
            Some(format!(
                "    if (at >= {start} && {start} > start) start = {start}, name = {name};\n"
            ))
        });
        format!(
            "static void say_pointer(const void *pointer) {{\n    \
                 const char *at = pointer, *start = 0, *name = \"NULL\";\n{}    \
                 if (at - start >= {}) SAY(\"an object\");\n    \
                 else SAY(at == start ? \"%s\" : \"%s + %ld bytes\", name, (long)(at - start));\n}}\n",
            tests.collect::<String>(),
            Object::UNKNOWN_SIZE
        )
    }

    /// Statements that print `expression`, as far as it tells `own` from `other`.
    pub(super) fn say(&self, expression: &str, own: &Shape, other: Option<&Shape>) -> String {
        let is_string = self.words.shape(own, other).starts_with('"');
        let unlike = match (own, other) {
            (Shape::Pointer(own), Some(Shape::Pointer(other))) if !own.is_apart_from(other) => self
                .words
                .setting
                .first_unlike(own, other)
                .map(|at| (at, own.pointer_at(at), other.pointer_at(at))),
            _ => None,
        };
        match (own, unlike) {
            (Shape::Unknown, _) => "SAY(\"_\");".into(),
            (Shape::Number(ty @ Type::Float(_), _), _) => {
                format!("SAY(\"%.{}g\", {expression});", if ty.bits() == 32 { 9 } else { 17 })
            }
            (Shape::Number(ty @ (Type::Signed(_) | Type::Unsigned(_)), _), _) => {
                let conversion = if ty.is_signed() { 'd' } else { 'u' };
                format!("SAY(\"%l{conversion}\", (long)({}){expression});", spelling(*ty))
            }
            _ if is_string => format!("SAY(\"\\\"%s\\\"\", (char *){expression});"),
            (_, Some((at, Some(inner), other))) => {
                self.say(&format!("*(void **)((char *){expression} + {at})"), inner, other)
            }
            (_, Some((at, ..))) => {
                format!("SAY(\"byte {at} is %d\", ((unsigned char *){expression})[{at}]);")
            }
            _ => format!("say_pointer((void *){expression});"),
        }
    }

    fn setup(&self) -> Result<Vec<String>, Unreproducible> {
        let mut lines = vec!["library_setbuf(library_stdout, 0);".to_string()];
        let streams = self.streams();
        let allocate = |source: Source| match streams.contains(&source) {
            true => format!("object_{0} = labelled_stream({0});", source.0),
            false => {
                format!("object_{} = __builtin_calloc({}, 1);", source.0, Object::UNKNOWN_SIZE)
            }
        };
        let (objects, symbols) = (self.objects(), self.symbols());
        lines.extend(objects.iter().copied().map(allocate));
        for (name, ty, bits) in self.settings() {
            let key = Key::cell(self.words.setting.variable(name), 0);
            let cell = Cell { key, ty, range: (0, 0), choice: Choice::Number(bits) };
            lines.push(self.assignment(&self.address(key)?, &cell)?);
        }
        for cell in &self.cells {
            let is_used = match self.root(cell.key.source) {
                Root::Variable(name) => symbols.contains(&name),
                _ => objects.contains(&cell.key.source) && !streams.contains(&cell.key.source),
            };
            if is_used {
                let place = self.words.place(cell.key, cell.ty);
                lines.push(format!(
                    "{} // {place}",
                    self.assignment(&self.address(cell.key)?, cell)?
                ));
            }
        }
        Ok(lines)
    }

    fn call(&self) -> Text {
        let first = usize::from(matches!(self.function.returns, Returns::Record(_)));
        let arguments = (first..self.function.parameters).map(|position| {
            let cell = self.cells.iter().find(|cell| cell.key == Key::cell(ARGUMENTS, position));
            match (&*self.function.locals[position].record, cell) {
                (Some(spelling), _) => {
                    Ok(format!("*({spelling} *)object_{}", self.record(position).0))
                }
                (None, Some(cell)) => self.value(cell),
                (None, None) => Ok("0".into()),
            }
        });
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?.join(", ");
        Ok(format!("({})({arguments})", identifier(&self.function.name)))
    }

    /// The statements that make the calls, the last of which may not return.
    fn calls(&self) -> Result<Vec<String>, Unreproducible> {
        let [own, other] = [self.run, self.other].map(|run| {
            let results = run.stage().events.iter().filter_map(|event| match &event.deed {
                Deed::Return { value, .. } => Some(value.as_ref()),
                _ => None,
            });
            results.collect::<Vec<_>>()
        });
        let (call, mut lines) = (self.call()?, Vec::new());
        let assign = if self.function.returns == Returns::Nothing { "" } else { "result = " };
        if !assign.is_empty() {
            lines.push(format!("__typeof__({call}) result;"));
        }
        for nth in 0..own.len() + usize::from(self.run.stop.is_some()) {
            lines.push(format!("{assign}{call};"));
            lines.push(match own.get(nth).copied().flatten() {
                Some(value) => {
                    let said = self.say("result", value, other.get(nth).copied().flatten());
                    format!("SAY(\"returns \"); {said} SAY(\"\\n\");")
                }
                None => "SAY(\"returns\\n\");".into(),
            });
        }
        Ok(lines)
    }

    fn main(&self, moments: &[Moment; 2]) -> Text {
        let mut lines = [self.setup()?, self.calls()?].concat();
        if let (Moment::Leaves(own), Moment::Leaves(other)) =
            (&moments[self.side], &moments[1 - self.side])
        {
            let (Some(value), Some(unlike)) = (&own.value, &other.value) else {
                return refuse(
                    "the versions differ in what they free, which a program cannot test",
                );
            };
            let place = quote(self.words.leftover(own).as_bytes());
            let expression = format!("*({} *)({})", spelling(own.ty), self.address(own.key)?);
            let said = self.say(&expression, value, Some(unlike));
            let verb = if own.key.source == RETURNED { "" } else { "leaves " };
            lines.push(format!("SAY(\"{verb}%s = \", {place}); {said} SAY(\"\\n\");"));
        }
        // A program's own `main` keeps its name, since only that returns 0 at its end.
        let head = match self.words.setting.is_main() {
            true => "__attribute__((constructor)) static void reproduce(void)",
            false => "int main(void)",
        };
        let body: String = lines.iter().map(|line| format!("    {line}\n")).collect();
        Ok(format!("{head} {{\n{body}    __builtin_exit(0);\n}}\n"))
    }
}

/// The address that a name of the C library stands for.
fn library(name: &str) -> Option<&'static str> {
    Some(match name {
        "errno" => "(char *)library_errno()",
        "stdin" => "(char *)library_stdin",
        "stdout" => "(char *)library_stdout",
        "stderr" => "(char *)library_stderr",
        _ => return None,
    })
}

pub(super) fn spelling(ty: Type) -> &'static str {
    match ty {
        Type::Signed(8) => "signed char",
        Type::Signed(16) => "short",
        Type::Signed(32) => "int",
        Type::Signed(_) => "long",
        Type::Unsigned(8) => "unsigned char",
        Type::Unsigned(16) => "unsigned short",
        Type::Unsigned(32) => "unsigned",
        Type::Unsigned(_) => "unsigned long",
        Type::Float(32) => "float",
        Type::Float(_) => "double",
        Type::Pointer => "void *",
    }
}

pub(super) fn literal(ty: Type, bits: u64) -> String {
    let text = number(ty, bits).to_string();
    match ty {
        Type::Pointer => format!("(void *){}", bits as i64),
        Type::Float(_) if !ty.real(bits).is_finite() => {
            text.replace("NAN", "__builtin_nan(\"\")").replace("INFINITY", "__builtin_inf()")
        }
        Type::Float(32) => text + "f",
        Type::Signed(64) => text + "L",
        Type::Unsigned(64) => text + "UL",
        _ => text,
    }
}
