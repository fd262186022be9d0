//! What the loader does for a program at its start and cannot do again: libraries, constructors and
//! the variables of each thread. The new program must need nothing of that which the old did not.

use std::collections::BTreeSet;

use instar_ir::{Both, Side};
use object::elf::STT_TLS;

use super::pairs::Pairs;
use crate::ledger::Homes;
use crate::program::{Import, Pointer, stem};
use crate::{Hazard, HazardKind, Program};

/// The variables of libraries that are as good as constants, so that a second copy will do.
const STREAMS: [&str; 3] = ["stdin", "stdout", "stderr"];

pub(crate) fn hazards(programs: Both<&Program>, pairs: &Pairs) -> Vec<Hazard> {
    let Both { old, new } = programs;
    let mut hazards = Vec::new();
    let mut refuse = |subject: &str, what: &str| {
        let reason = format!("the new program {what}, which only a restart can provide");
        hazards.push(HazardKind::Loading.of(subject, reason));
    };
    for constructor in constructors(new) {
        let was = pairs.functions.partner(Side::New, constructor);
        if !was.is_some_and(|was| constructors(old).any(|known| known == was)) {
            let name = &new.functions[constructor].name;
            refuse(name, &format!("has a new constructor or destructor, `{name}`"));
        }
    }
    let threads = programs.map(|program| thread_locals(program));
    if let Some((name, ..)) = threads.new.difference(&threads.old).next() {
        refuse(name, &format!("adds, moves or changes the thread-local variable `{name}`"));
    } else if old.elf.thread_local.0 != new.elf.thread_local.0 {
        refuse("thread-local storage", "has thread-local storage of another size");
    }
    for (address, Import { name, .. }) in &new.elf.copies {
        if is_new_variable(new, pairs, *address) && !STREAMS.contains(&&**name) {
            refuse(name, &format!("uses the library's variable `{name}` for the first time"));
        }
    }
    if old.elf.slots.values().any(|import| &*import.name == "swapcontext") {
        let reason = "the program uses `swapcontext`, so it may have stacks that no thread is on";
        hazards.push(HazardKind::Function.of("swapcontext", reason));
    }
    hazards
}

/// The libraries that the new program names and the old does not.
pub(crate) fn new_libraries(programs: Both<&Program>) -> impl Iterator<Item = &str> {
    let is_new = move |name: &&instar_ir::Name| !programs.old.elf.libraries.contains(name);
    programs.new.elf.libraries.iter().filter(is_new).map(|name| &**name)
}

pub(crate) fn lacks_library(name: &str) -> Hazard {
    let reason =
        format!("the new program needs the library {name}, which only a restart can provide");
    HazardKind::Loading.of(name, reason)
}

pub(crate) fn lacks_import(Import { name, version, .. }: &Import) -> Hazard {
    let version = version.as_ref().map_or(String::new(), |version| format!(" of {version}"));
    let reason = format!(
        "the new program needs `{name}`{version}, which the libraries in the process cannot give it"
    );
    HazardKind::Loading.of(name, reason)
}

/// The imports whose values must be looked up in the process.
pub(crate) fn wanted<'a>(
    programs: Both<&'a Program>,
    pairs: &Pairs,
    homes: &Homes,
) -> BTreeSet<&'a Import> {
    let new = programs.new;
    let stored = [programs.old, new].into_iter().flat_map(|program| program.elf.pointers.values());
    let stored = stored.filter_map(|pointer| match pointer {
        Pointer::External(import) => Some(import),
        Pointer::Internal(_) => None,
    });
    let slots = new.elf.slots.values().filter(|import| homes.slot(import).is_none());
    let copies =
        new.elf.copies.iter().filter(|(address, _)| is_new_variable(new, pairs, **address));
    stored.chain(slots).chain(copies.map(|(_, import)| import)).collect()
}

fn is_new_variable(new: &Program, pairs: &Pairs, address: u64) -> bool {
    new.variable_at(address).is_none_or(|index| pairs.variables.partner(Side::New, index).is_none())
}

fn constructors(program: &Program) -> impl Iterator<Item = usize> {
    let lists = [".preinit_array", ".init_array", ".fini_array"].into_iter();
    let pointers = lists
        .filter_map(|list| program.elf.section(list))
        .flat_map(|at| program.elf.pointers.range(at));
    pointers.filter_map(|(_, pointer)| program.function_from(pointer.internal()?))
}

/// The name, offset, size and initial bytes of each. Code has the offsets built in.
fn thread_locals(program: &Program) -> BTreeSet<(String, u64, u64, Vec<u8>)> {
    let symbols =
        program.elf.symbols.iter().filter(|symbol| symbol.kind == STT_TLS && symbol.size > 0);
    let initial = |at: u64, size: u64| {
        program.elf.thread_local.1.iter().skip(at as usize).take(size as usize).copied().collect()
    };
    symbols.map(|s| (stem(&s.name), s.address, s.size, initial(s.address, s.size))).collect()
}
