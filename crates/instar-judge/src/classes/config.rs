//! `config`: new code depends on a new setting, which is assumed to have one value. Reads of the
//! setting become that value. A setting is a new global or field that only start-up or
//! configuration code writes, or a new variable of W that nothing writes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Action, Both, Callee, Definition, Expr, Function, Language, LocalId, Location};
use instar_ir::{Module, Name, Named, NamedKind, Side, Type, bare, identifier};

use super::scope::{Member, Scope, Site, quoted, surplus};
use super::view::Edit;
use super::{Class, Proposal};
use crate::roles::Version;

/// How many values are tried for one setting.
const MOST_VALUES: usize = 8;

/// Words in the name of a function that sets a program up.
const SETUP_WORDS: [&str; 18] = [
    "arg",
    "args",
    "cfg",
    "conf",
    "config",
    "configure",
    "default",
    "defaults",
    "init",
    "initialize",
    "opt",
    "option",
    "options",
    "opts",
    "setting",
    "settings",
    "setup",
    "tunables",
];

pub(super) fn propose<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    if scope.language() == Language::W {
        return variables(scope);
    }
    let mut read = BTreeMap::new();
    for (expr, at) in scope.expressions(Side::New) {
        if let Expr::Load(ty, address) = expr {
            read.extend(
                Member::at(address)
                    .filter(|m| !read.contains_key(m) && scope.is_new(m))
                    .map(|m| (m, (*ty, at))),
            );
        }
    }
    let propose = |(member, (ty, at)): (Member, (Type, &Location))| {
        let writes = Writes::of(scope.versions, &member, &scope.root(Side::New).name)?;
        let is_read = |expr: &Expr| matches!(expr, Expr::Load(read, address) if *read == ty && Member::at(address).as_ref() == Some(&member));
        let mut values = values(scope, ty, writes.default, is_read);
        values.retain(|value| writes.any_value || writes.constants.contains(value));
        let numbers = values.into_iter().map(|value| {
            let mut proposal = setting(member.name(), ty, value, writes.default, at);
            proposal.setting = proposal.setting.filter(|_| matches!(member, Member::Global(_)));
            proposal.with([fix(member.clone(), Expr::Const(ty, value))])
        });
        let texts = if ty == Type::Pointer && writes.any_value { texts(scope) } else { Vec::new() };
        with_rivals(
            numbers.chain(texts.into_iter().map(|text| text_setting(scope, &member, text, at))),
        )
    };
    read.into_iter().filter_map(propose).collect()
}

/// Makes each read of a setting give `value`.
fn fix<'a>(member: Member, value: Expr) -> Edit<'a> {
    Edit::functions(Side::New, move |function| {
        function.rewrite(|expr| match expr {
            Expr::Load(ty, address)
                if *ty == value.ty() && Member::at(address).as_ref() == Some(&member) =>
            {
                *expr = value.clone()
            }
            _ => {}
        });
    })
}

/// The string literals that the new version no longer spells out.
fn texts(scope: &Scope<'_>) -> Vec<Arc<[u8]>> {
    let texts = Both::from_fn(|side| {
        let expressions = scope.expressions(side).into_iter();
        expressions
            .filter_map(|(expr, _)| if let Expr::Text(text) = expr { Some(text) } else { None })
    });
    let gone = surplus(texts.old, texts.new).into_iter().filter(|&(_, count)| count < 0);
    let gone: BTreeSet<_> = gone.map(|(text, _)| text.clone()).collect();
    gone.into_iter().take(MOST_VALUES).collect()
}

fn text_setting<'a>(
    scope: &Scope<'_>,
    member: &Member,
    text: Arc<[u8]>,
    at: &Location,
) -> Proposal<'a> {
    let (name, shown) = (identifier(member.name()), quoted(&text));
    let mut proposal =
        Proposal::new(Class::Config, format!("{name} is {shown}")).about(name).at(Side::New, at);
    let global = scope.program(Side::New).global(member.name()).known();
    let default = global.as_ref().and_then(|global| global.initial.first());
    if let Some(Expr::Text(default)) = default.map(|initial| bare(&initial.value))
        && *default != text
    {
        let default = quoted(default);
        proposal.change.warning =
            Some(format!("`{name}` defaults to {default}, but the old behaviour needs {shown}"));
    }
    proposal.with([fix(member.clone(), Expr::Text(text))])
}

/// The variables of a W program that are new, have no initial value and are never written.
fn variables<'a>(scope: &Scope<'a>) -> Vec<Proposal<'a>> {
    let (old, new) = (scope.root(Side::Old), scope.root(Side::New));
    let expressions = scope.expressions(Side::New);
    let start = Site::of(Side::New, new, 0, 0);
    let propose = |(index, local): (usize, &instar_ir::Local)| {
        let read = Expr::Local(local.ty, LocalId(index));
        let is_new =
            !local.name.is_empty() && old.locals.iter().all(|known| known.name != local.name);
        if !is_new
            || new.statements().any(|statement| statement.action.target() == Some(LocalId(index)))
        {
            return None;
        }
        let (_, at) = expressions.iter().rfind(|(expr, _)| **expr == read)?;
        with_rivals(values(scope, local.ty, None, |expr| *expr == read).into_iter().map(|value| {
            let assign = Action::Assign(LocalId(index), Expr::Const(local.ty, value));
            setting(&local.name, local.ty, value, None, at).with([Edit::insert(&start, assign)])
        }))
    };
    new.locals.iter().enumerate().filter_map(propose).collect()
}

pub(super) fn with_rivals<'a>(
    mut forms: impl Iterator<Item = Proposal<'a>>,
) -> Option<Proposal<'a>> {
    forms.next().map(|first| Proposal { rivals: forms.collect(), ..first })
}

fn setting<'a>(
    name: &Name,
    ty: Type,
    value: u64,
    default: Option<u64>,
    at: &Location,
) -> Proposal<'a> {
    let (name_in_source, shown) = (identifier(name), describe_setting(ty, value));
    let mut proposal = Proposal::new(Class::Config, format!("{name_in_source} == {shown}"))
        .about(name_in_source)
        .at(Side::New, at);
    proposal.change.value = Some(ty.number(value) as i64);
    proposal.change.warning = default.filter(|&default| default != value).map(|default| {
        format!(
            "`{name_in_source}` defaults to {}, but the old behaviour needs {shown}",
            describe_setting(ty, default)
        )
    });
    proposal.setting = Some((name.clone(), value));
    proposal
}

/// A value as the source would write it.
pub(crate) fn describe_setting(ty: Type, value: u64) -> String {
    match ty {
        Type::Pointer if value == 0 => "NULL".into(),
        Type::Float(_) => format!("{:?}", ty.real(value)),
        _ => ty.number(value).to_string(),
    }
}

/// The values that may keep the old behaviour, likeliest first: the default, off and on, those
/// that the setting is compared with, and those that the new version no longer spells out.
fn values(
    scope: &Scope<'_>,
    ty: Type,
    default: Option<u64>,
    is_read: impl Fn(&Expr) -> bool,
) -> Vec<u64> {
    if ty == Type::Pointer {
        return vec![0];
    }
    let expressions = Both::from_fn(|side| scope.expressions(side));
    let literal = |expr: &Expr| match expr {
        Expr::Named(_, Named { kind: NamedKind::Field | NamedKind::Size, .. }) => None,
        Expr::Const(..) | Expr::Named(..) | Expr::Unary(..) => {
            Some(expr.ty().convert(expr.constant()?, ty))
        }
        _ => None,
    };
    let literals =
        expressions.map(|all| all.iter().filter_map(|(expr, _)| literal(expr)).collect::<Vec<_>>());
    let added = surplus(&literals.old, &literals.new);
    let compared = expressions.new.iter().filter_map(|(expr, _)| match expr {
        Expr::Binary(op, a, b) if op.is_comparison() && is_read(bare(a)) => literal(bare(b)),
        _ => None,
    });
    let switches = [0, 1].map(|value| Type::INT.convert(value, ty));
    let gone = literals.old.iter().copied().filter(|value| added[value] < 0);
    let limits = [ty.range().1, -1]
        .map(|value| ty.wrap(value as u64))
        .into_iter()
        .filter(|_| !ty.is_float());
    let mut values = Vec::new();
    for value in default.into_iter().chain(switches).chain(gone).chain(compared).chain(limits) {
        if !values.contains(&value) && values.len() < MOST_VALUES {
            values.push(value);
        }
    }
    values
}

/// How a setting gets its value.
#[derive(Default)]
struct Writes {
    default: Option<u64>,
    /// Whether it can be given any value, and not only `constants`.
    any_value: bool,
    constants: Vec<u64>,
}

impl Writes {
    /// `None` if code other than configuration may write it.
    fn of(versions: &Both<Version<'_>>, member: &Member, reader: &Name) -> Option<Writes> {
        let program = versions.new.program;
        let mut writes = Writes::default();
        if let Member::Global(name) = member {
            let global = program.global(name).known().filter(|global| !global.read_only)?;
            writes.default =
                global.initial.first().map_or(Some(0), |initial| initial.value.constant());
            writes.any_value = *global.exported && !program.is_whole();
            writes.constants.extend(writes.default);
        }
        let (mut written, is_place) =
            (false, |address: &Expr| Member::at(address).as_ref() == Some(member));
        for user in program.users(member.name()) {
            let function = match (program.function(&user), program.global(&user).known()) {
                (Definition::Known(function), _) => function,
                (Definition::Absent, Some(table)) => {
                    let field = |part: &Expr| matches!(part, Expr::Named(_, named) if named.name == *member.name());
                    writes.any_value |= table.initial.iter().any(|initial| {
                        initial.value.contains(&|part| is_place(part) || field(part))
                    });
                    let initial =
                        table.initial.iter().find(|initial| initial.offset.contains(&field));
                    writes.default =
                        initial.and_then(|initial| initial.value.constant()).or(writes.default);
                    continue;
                }
                (Definition::Absent, None) => continue,
                (Definition::Unreadable(_), _) if has_setup_name(&user) => continue,
                (Definition::Unreadable(_), _) => return None,
            };
            let (mut places, mut reads) = (0, 0);
            function.visit(|expr, _| {
                places += usize::from(is_place(expr));
                reads += usize::from(matches!(expr, Expr::Load(_, address) if is_place(address)));
            });
            if places > reads {
                let flips_itself = reads > 0
                    && function.name == *reader
                    && !(has_setup_name(reader) && parses(versions, &function))
                    && **reader != *Module::MAIN;
                let steps = |action: &Action| matches!(action, Action::Store { address, value } if is_place(address) && value.contains(&is_place));
                let is_counter = function.statements().any(|s| steps(&s.action))
                    && !reads_options(versions, &function);
                if flips_itself || is_counter || !configures(versions, &function, 2) {
                    return None;
                }
                written = true;
                writes.note(&function, places - reads, is_place);
            }
        }
        writes.any_value |= !written;
        Some(writes)
    }

    /// Notes the writes of a function that mentions the setting `count` times without reading it.
    fn note(&mut self, function: &Function, mut count: usize, is_place: impl Fn(&Expr) -> bool) {
        for (index, block) in function.blocks.iter().enumerate() {
            for statement in &block.statements {
                let Action::Store { address, value } = &statement.action else { continue };
                if let Some(constant) = value.constant().filter(|_| is_place(address)) {
                    count -= 1;
                    self.constants.push(constant);
                    let is_default = index == 0
                        && self.default.is_none_or(|default| default != constant)
                        || function.name.contains("default");
                    self.default = Some(constant)
                        .filter(|_| is_default && has_setup_name(&function.name))
                        .or(self.default);
                }
            }
        }
        self.any_value |= count > 0;
    }
}

/// Whether a function is start-up or configuration code.
fn configures(versions: &Both<Version<'_>>, function: &Function, depth: u8) -> bool {
    // A new function that no old code calls, such as a setter, leaves old clients alone.
    let is_new_entry = || {
        let program = versions.new.program;
        let mut callers =
            program.users(&function.name).into_iter().filter(|user| *user != function.name);
        versions.old.program.function(&function.name) == Definition::Absent
            && callers.all(|user| {
                depth > 0
                    && program
                        .function(&user)
                        .known()
                        .is_some_and(|f| configures(versions, &f, depth - 1))
            })
    };
    has_setup_name(&function.name) || reads_options(versions, function) || is_new_entry()
}

fn reads_options(versions: &Both<Version<'_>>, function: &Function) -> bool {
    calls_any(function, ["getopt", "getenv"])
        || *function.name == *Module::MAIN && parses(versions, function)
}

/// Whether a function takes values from text.
fn parses(versions: &Both<Version<'_>>, function: &Function) -> bool {
    calls_any(function, ["getopt", "getenv", "ato", "strto"])
        || function.calls().any(|(call, _)| versions.new.mismatch(call).is_some())
}

fn calls_any<const N: usize>(function: &Function, prefixes: [&str; N]) -> bool {
    function.calls().any(|(call, _)| {
        matches!(&call.callee, Callee::Direct(name) if prefixes.iter().any(|it| name.starts_with(it)))
    })
}

fn has_setup_name(name: &str) -> bool {
    let mut words = String::new();
    for character in identifier(name).chars() {
        words.extend(
            character.is_uppercase().then_some('_').into_iter().chain(character.to_lowercase()),
        );
    }
    words.split('_').any(|word| {
        SETUP_WORDS.contains(&word) || word.ends_with("conf") || word.ends_with("config")
    })
}
