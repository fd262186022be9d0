//! The arguments of a trial: the same numbers and the same objects for both versions.

use instar_ir::run::{Content, Machine, Object, Owner, Value};
use instar_ir::{Function, Holder, Local, LocalId, Returns, Type};

use super::cell::{ARGUMENTS, Choice, Key, RETURNED, Root};
use super::setting::{Setting, Sharing};
use super::stage::Stage;

/// The most words that a command line has.
const MOST_ARGUMENTS: i128 = 4096;

pub(super) fn prepare(machine: &mut Machine<'_, Stage<'_>>, function: &Function) -> Vec<Value> {
    let parameters = function.locals[..function.parameters].iter().enumerate();
    parameters
        .map(|(position, parameter)| argument(machine, function, position, parameter))
        .collect()
}

fn argument(
    machine: &mut Machine<'_, Stage<'_>>,
    function: &Function,
    position: usize,
    parameter: &Local,
) -> Value {
    let (setting, key) = (machine.world.setting, Key::cell(ARGUMENTS, position));
    if let (0, Returns::Record(size)) = (position, &function.returns) {
        let record = Object::new(Owner::Outside(RETURNED), size.constant(), Content::Missing);
        return machine.memory.allocate(record);
    }
    if parameter.record.is_some() {
        let content = Content::Supplied(setting.script().source(Root::Target(key)));
        let copy = Object::new(Owner::Stack(parameter.name.clone()), *parameter.pointee, content);
        return machine.memory.allocate(copy);
    }
    if parameter.ty != Type::Pointer {
        // An old client passes what the old type can hold, and the call converts that.
        let ty = setting.functions[0].locals[position].ty;
        let range = match argc(setting) {
            Some(argc) if argc == position => (1, ty.range().1.min(MOST_ARGUMENTS)),
            _ => ty.range(),
        };
        let bits = match setting.labels_of(&Holder::Local(LocalId(position))) {
            Some(labels) => setting.script().number_among(key, ty, &labels),
            None => setting.script().number(key, ty, range),
        };
        return Value::number(ty, bits).cast(parameter.ty);
    }
    if let Some(argc) = argc(setting).filter(|argc| argc + 1 == position) {
        let count =
            setting.script().settled(Key::cell(ARGUMENTS, argc)).and_then(|it| it.integer());
        let vector = setting.script().own_object(key);
        machine.world.command_line = count.map(|count| (vector, count as u64));
    } else if setting.is_main() || setting.promises(None, |it| forbids_null(it, position)) {
        setting.script().own_object(key);
    } else if setting.functions.iter().any(|version| *version.locals[position].restricted) {
        setting.script().forbid_alias(key);
    }
    let settled = setting.script().settled(key).map(|cell| cell.choice);
    let aliases = if settled.is_none() { aliases(setting, position) } else { Vec::new() };
    let Choice::Address(target) = setting.script().pointer(key, &aliases) else {
        return Value::NULL;
    };
    let root = setting.script().root(target.source).clone();
    let start = match root {
        Root::Variable(name) => machine.global(&name),
        _ => machine.memory.outside(target.source),
    };
    start.plus(target.offset.into())
}

/// Whether an attribute is `nonnull`, for all parameters or for this one.
fn forbids_null(attribute: &str, position: usize) -> bool {
    let numbers = attribute.strip_prefix("nonnull").map(|it| it.split(['(', ',', ')', ' ']));
    attribute == "nonnull"
        || numbers.is_some_and(|mut all| all.any(|number| number.parse() == Ok(position + 1)))
}

/// The position of the parameter that counts the words of a command line, which the next lists.
fn argc(setting: &Setting<'_>) -> Option<usize> {
    let function = &setting.functions[0];
    let mut pairs = function.locals[..function.parameters].windows(2);
    match setting.is_main() {
        true => Some(0),
        false => pairs.position(|pair| (&*pair[0].name, &*pair[1].name) == ("argc", "argv")),
    }
}

/// What else a pointer parameter may point to: an element of what an earlier one points to, or a
/// part of a global that the function names. Sizes must agree, which stands in for types.
fn aliases(setting: &Setting<'_>, position: usize) -> Vec<Choice> {
    let function = &setting.functions[0];
    let size = *function.locals[position].pointee;
    let is_restricted = |position: usize| {
        setting.functions.iter().any(|version| *version.locals[position].restricted)
    };
    let may_alias =
        |&earlier: &usize| *function.locals[earlier].pointee == size && !is_restricted(earlier);
    let mut aliases = Vec::new();
    if is_restricted(position) {
        return aliases;
    }
    for earlier in (0..position).filter(may_alias) {
        let cell = setting.script().settled(Key::cell(ARGUMENTS, earlier));
        if let Some(Choice::Address(key)) = cell.map(|cell| cell.choice) {
            let step = size.filter(|size| *size < 1024).unwrap_or(1) as u32;
            let elements = [0, 0, 0, 1, 3].map(|n| Key { offset: key.offset + n * step, ..key });
            aliases.extend(elements.map(Choice::Address));
        }
    }
    for name in &setting.globals {
        if let Some(global) = setting.assumed[0].global(name).known()
            && *global.aliased
            && let Some((whole, size)) = global.size.constant().zip(size)
            && setting.sharing(name) == Sharing::Common
        {
            let source = setting.variable(name);
            let count = whole.checked_div(size).filter(|count| count * size == whole).unwrap_or(0);
            aliases.extend(
                (0..count.min(4))
                    .map(|n| Choice::Address(Key { source, offset: (n * size) as u32 })),
            );
        }
    }
    aliases
}
