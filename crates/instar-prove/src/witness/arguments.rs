//! The arguments of a trial: the same numbers and the same objects for both versions.

use instar_ir::run::{Content, Machine, Object, Owner, Value};
use instar_ir::{Function, Local, Returns, Type};

use super::script::{ARGUMENTS, Choice, Key, RETURNED, Root};
use super::setting::{Setting, Sharing, meet};
use super::stage::Stage;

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
        let [old, new] = setting.functions.each_ref().map(|function| function.locals[position].ty);
        let ty = if old.bits() <= new.bits() { old } else { new };
        let bits = setting.script().number(key, ty, meet(old.range(), new.range()));
        return Value::number(ty, bits).cast(parameter.ty);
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

/// What else a pointer parameter may point to: an element of what an earlier one points to, or a
/// global that the function names. Sizes must agree, which stands in for types.
fn aliases(setting: &Setting<'_>, position: usize) -> Vec<Choice> {
    let function = &setting.functions[0];
    let size = *function.locals[position].pointee;
    let mut aliases = Vec::new();
    for earlier in (0..position).filter(|earlier| *function.locals[*earlier].pointee == size) {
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
            && global.size.constant() == size
            && setting.sharing(name) == Sharing::Common
        {
            aliases.push(Choice::Address(Key::cell(setting.variable(name), 0)));
        }
    }
    aliases
}
