//! What all runs of one search have in common: the script, and what the two versions share.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::run::{Image, Source};
use instar_ir::{
    Action, BinaryOp, Definition, Expr, Function, Language, Module, Name, Returns, Type,
};
use rustc_hash::FxHashMap;

use super::cell::{Range, Root};
use super::dice::Dice;
use super::question::Question;
use super::script::Script;

/// How a global of one version relates to the other version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sharing {
    /// It has the value that an assumption gives it.
    Assumed(u64),
    /// It never changes.
    Constant,
    /// A static local, which only calls of its function can see or change.
    Private,
    /// Both have it alike, so it may start with any content.
    Common,
    /// Neither defines it.
    Elsewhere,
    /// Both have it, but in different forms.
    Resized,
    /// Only one has it, so how it relates to the rest of the state is known only at the start.
    Lone,
}

pub(super) struct Setting<'a> {
    pub(super) question: &'a Question<'a>,
    pub(super) language: Language,
    /// The function in each version, with the assumptions built in.
    pub(super) functions: [Arc<Function>; 2],
    /// The globals that either function names.
    pub(super) globals: BTreeSet<Name>,
    pub(super) assumed: [Image<'a>; 2],
    script: RefCell<Script>,
    sharing: RefCell<FxHashMap<Name, Sharing>>,
    /// The values that each variable of W can hold in both versions.
    domains: FxHashMap<Source, Range>,
}

impl<'a> Setting<'a> {
    /// The setting, if both versions have the function and can be called alike.
    pub(super) fn new(question: &'a Question<'a>) -> Option<Self> {
        let assumed = question.assumed.map(Image::new);
        let functions =
            [assumed[0].function(question.function)?, assumed[1].function(question.function)?];
        if !comparable(&functions[0], &functions[1]) {
            return None;
        }
        let mut setting = Setting {
            question,
            language: question.written[0].language(),
            script: RefCell::new(Script::new(Dice::new(&functions))),
            globals: &globals_of(&functions[0]) | &globals_of(&functions[1]),
            functions,
            assumed,
            sharing: RefCell::default(),
            domains: FxHashMap::default(),
        };
        if setting.language == Language::W {
            setting.find_domains();
        }
        Some(setting)
    }

    pub(super) fn script(&self) -> RefMut<'_, Script> {
        self.script.borrow_mut()
    }

    pub(super) fn variable(&self, name: &Name) -> Source {
        self.script().source(Root::Variable(name.clone()))
    }

    /// Whether the function is where a program starts, so that nothing has run before it.
    pub(super) fn is_main(&self) -> bool {
        &**self.question.function == Module::MAIN
    }

    /// Whether the function has state that only calls of it can bring about.
    pub(super) fn has_hidden_state(&self) -> bool {
        let is_hidden = |name| {
            matches!(self.sharing(name), Sharing::Private | Sharing::Lone | Sharing::Resized)
        };
        self.globals.iter().any(is_hidden)
    }

    /// Whether both versions define a function, or neither does.
    pub(super) fn has_in_both(&self, name: &Name) -> bool {
        self.assumed[0].function(name).is_some() == self.assumed[1].function(name).is_some()
    }

    pub(super) fn sharing(&self, name: &Name) -> Sharing {
        let known = self.sharing.borrow().get(name).copied();
        known.unwrap_or_else(|| {
            *self.sharing.borrow_mut().entry(name.clone()).or_insert(self.relate(name))
        })
    }

    fn relate(&self, name: &Name) -> Sharing {
        if let Some((_, value)) = self.question.settings.iter().find(|setting| setting.0 == *name) {
            return Sharing::Assumed(*value);
        }
        let definitions = self.assumed.each_ref().map(|image| image.global(name));
        if definitions == [Definition::Absent, Definition::Absent] {
            return Sharing::Elsewhere;
        }
        match definitions.map(Definition::known) {
            both if both.iter().flatten().all(|global| global.read_only) => Sharing::Constant,
            [Some(_), Some(_)] if name.matches(':').count() > 1 => Sharing::Private,
            [Some(old), Some(new)] => {
                let forms = [old, new].map(|g| (g.size.constant(), g.scalar, g.read_only));
                if forms[0] == forms[1] { Sharing::Common } else { Sharing::Resized }
            }
            _ => Sharing::Lone,
        }
    }

    /// An array's elements are kept to `Int`, since its cells do not tell its type.
    pub(super) fn domain(&self, variable: Source) -> Range {
        self.domains.get(&variable).copied().unwrap_or(Type::INT.range())
    }

    fn find_domains(&mut self) {
        let mut limits: Vec<(Name, Range)> = Vec::new();
        for program in self.question.written {
            let Some(main) = program.function(self.question.function).known() else { continue };
            limits.extend(main.locals.iter().map(|local| (local.name.clone(), local.ty.range())));
            limits.extend(main.slots.iter().map(|slot| (slot.name.clone(), Type::INT.range())));
            for statement in &main.blocks[0].statements {
                if let Action::Assume(condition) = &statement.action
                    && let Some((Expr::Local(_, local), range)) = interval(&condition.value)
                {
                    limits.push((main.locals[local.0].name.clone(), range));
                }
            }
        }
        for (name, range) in limits {
            let domain = self.domains.entry(self.variable(&name)).or_insert(range);
            *domain = meet(*domain, range);
        }
        for (name, value) in self.question.settings {
            let is_long = self.domain(self.variable(name)) == Type::LONG.range();
            let value = if is_long { Type::LONG } else { Type::INT }.number(*value);
            self.domains.insert(self.variable(name), (value, value));
        }
    }
}

/// Reads a condition as `least <= x & x <= greatest`.
pub(super) fn interval(condition: &Expr) -> Option<(&Expr, Range)> {
    let Expr::Binary(BinaryOp::And, above, below) = condition else { return None };
    let (Expr::Binary(BinaryOp::Le, least, x), Expr::Binary(BinaryOp::Le, same, greatest)) =
        (&**above, &**below)
    else {
        return None;
    };
    let range = (x.ty().number(least.constant()?), x.ty().number(greatest.constant()?));
    (x == same && range.0 <= range.1).then_some((x, range))
}

/// The values that are in both ranges, which must overlap.
fn meet(a: Range, b: Range) -> Range {
    let least = a.0.max(b.0);
    (least, a.1.min(b.1).max(least))
}

/// Whether one list of arguments makes sense for both, and their results are of one kind.
pub(super) fn comparable(old: &Function, new: &Function) -> bool {
    let kinds = |function: &Function| {
        let parameters = function.locals[..function.parameters].iter();
        let kinds =
            parameters.map(|p| (p.ty.is_float(), p.ty == Type::Pointer, p.record.is_some()));
        (kinds.collect::<Vec<_>>(), matches!(function.returns, Returns::Record(_)))
    };
    kinds(old) == kinds(new)
}

/// The globals that a function names, each once.
pub(super) fn globals_of(function: &Function) -> BTreeSet<Name> {
    let mut names = BTreeSet::new();
    function.visit(|expr, _| {
        if let Expr::Global(name) = expr {
            names.insert(name.clone());
        }
    });
    names
}
