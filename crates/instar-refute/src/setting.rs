//! What all runs of one search have in common: the script, and what the two versions share.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeSet;
use std::sync::Arc;

use instar_ir::run::{Image, Source};
use instar_ir::{
    Action, BinaryOp, Definition, Expr, Function, Holder, Language, Local, Module, Name, Returns,
    Type, identifier,
};
use rustc_hash::FxHashMap;

use super::cell::{Range, Root};
use super::dice::Dice;
use super::labels::Labels;
use super::private::Private;
use super::question::{Aim, Question};
use super::script::{Script, Values};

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

type Memo<K, V> = RefCell<FxHashMap<K, V>>;

pub(super) struct Setting<'a> {
    pub(super) question: &'a Question<'a>,
    /// What the search is aimed at, if anything.
    pub(super) aim: Option<Aim<'a>>,
    pub(super) language: Language,
    /// The function in each version, with the assumptions built in.
    pub(super) functions: [Arc<Function>; 2],
    /// The globals that either function names.
    pub(super) globals: BTreeSet<Name>,
    pub(super) assumed: [Image<'a>; 2],
    pub(super) labels: RefCell<Labels>,
    script: RefCell<Script>,
    sharing: Memo<Name, Sharing>,
    /// What is known of the scalars in private variables, by name, offset and type.
    private_values: Memo<(Name, u64, Type), Option<Values>>,
    /// Which bytes of globals may be read, by name, offset and size.
    read: Memo<(Name, u64, u64), bool>,
    /// The values that each variable of W can hold in both versions.
    domains: FxHashMap<Source, Range>,
}

impl<'a> Setting<'a> {
    /// The setting, if both versions have the function and can be called alike.
    pub(super) fn new(question: &'a Question<'a>, aim: Option<Aim<'a>>) -> Option<Self> {
        let assumed = question.assumed.map(Image::new);
        let functions =
            [assumed[0].function(question.function)?, assumed[1].function(question.function)?];
        if !comparable(&functions[0], &functions[1]) {
            return None;
        }
        let mut labels = Labels::default();
        functions.iter().for_each(|function| labels.learn(function, true));
        let mut setting = Setting {
            labels: RefCell::new(labels),
            question,
            aim,
            language: question.written[0].language(),
            script: RefCell::new(Script::new(Dice::new(&functions))),
            globals: &globals_of(&functions[0]) | &globals_of(&functions[1]),
            functions,
            assumed,
            sharing: RefCell::default(),
            private_values: Memo::default(),
            read: Memo::default(),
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

    /// The values of a holder, if it is known to be an enumeration.
    pub(super) fn labels_of(&self, holder: &Holder) -> Option<Values> {
        self.labels.borrow().of(holder)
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

    /// Whether the old version declares something of the function, or of this callee.
    pub(super) fn promises(&self, callee: Option<&str>, is_it: impl Fn(&str) -> bool) -> bool {
        let mut attributes = self.functions[0].fine_print.attributes.iter();
        attributes.any(|it| it.subject.as_deref() == callee.map(identifier) && is_it(&it.text))
    }

    /// Whether a variable of this name is `const` in either version of the function.
    pub(super) fn is_constant_local(&self, name: &Name) -> bool {
        let mut variables = self.functions.iter().flat_map(|it| &it.fine_print.variables);
        variables.any(|variable| variable.is_const && *variable.name == *name)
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

    /// The values that either version can leave in a scalar of a global, if all its users are known.
    pub(super) fn private_values(&self, name: &Name, offset: u64, ty: Type) -> Option<Values> {
        let find = || {
            let [old, new] =
                self.question.assumed.map(|it| Private::new(it, name)?.values(offset, ty));
            let mut values = [old?, new?].concat();
            values.sort_unstable();
            Some(values.into())
        };
        self.private_values
            .borrow_mut()
            .entry((name.clone(), offset, ty))
            .or_insert_with(find)
            .clone()
    }

    /// Whether any code of either version may read these bytes of a global.
    pub(super) fn is_read(&self, name: &Name, offset: u64, size: u64) -> bool {
        let reads = |program| Private::new(program, name).is_none_or(|it| it.is_read(offset, size));
        let find = || self.question.assumed.into_iter().any(reads);
        *self.read.borrow_mut().entry((name.clone(), offset, size)).or_insert_with(find)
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
    // With another name and another size, a pointer is to something else.
    let is_replaced = |(old, new): (&Local, &Local)| {
        old.name != new.name && old.pointee.zip(*new.pointee).is_some_and(|(a, b)| a != b)
    };
    kinds(old) == kinds(new)
        && !old.locals[..old.parameters].iter().zip(&new.locals).any(is_replaced)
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
