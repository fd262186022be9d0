//! What can be reached from an entry in either version, and what of that has changed.

use std::collections::{BTreeMap, BTreeSet};

use instar_ir::libc::Operation;
use instar_ir::{Both, Definition, Expr, Module, Name, Program, Side, identifier};

/// The definitions that an entry can reach.
#[derive(Default)]
pub struct Reach {
    entry: Name,
    /// For each definition, those that mention it.
    users: BTreeMap<Name, BTreeSet<Name>>,
    functions: BTreeSet<Name>,
    /// The functions whose address is taken.
    pointed_to: BTreeSet<Name>,
    changed_functions: BTreeSet<Name>,
    changed_data: BTreeSet<Name>,
    unreadable: Option<String>,
}

impl Reach {
    /// Reads all that `entry` can reach.
    pub fn of(programs: Both<&dyn Program>, entry: &Name) -> Reach {
        let mut reach = Reach { entry: entry.clone(), ..Reach::default() };
        reach.users.insert(entry.clone(), BTreeSet::new());
        let (mut pending, mut constants) = (vec![entry.clone()], Vec::new());
        for side in Side::BOTH {
            for name in unannounced(programs[side], entry) {
                reach.users.entry(name.clone()).or_default().insert(entry.clone());
                reach.pointed_to.insert(name.clone());
                pending.push(name);
            }
        }
        while let Some(name) = pending.pop() {
            for other in Side::BOTH.map(|side| reach.mentions(programs[side], &name)).concat() {
                pending.extend((!reach.users.contains_key(&other)).then(|| other.clone()));
                reach.users.entry(other).or_default().insert(name.clone());
            }
            let (functions, globals) =
                (programs.map(|it| it.function(&name)), programs.map(|it| it.global(&name)));
            reach.changed_functions.extend((functions.old != functions.new).then(|| name.clone()));
            match (&globals.old, &globals.new) {
                (old, new) if old == new => {}
                (Definition::Absent, _) | (_, Definition::Absent) => {}
                (Definition::Known(old), Definition::Known(new))
                    if old.read_only && new.read_only =>
                {
                    constants.push(name)
                }
                _ => drop(reach.changed_data.insert(name)),
            }
        }
        // The content of a constant is part of the code that reads it.
        let readers = reach.above(constants, |name| reach.functions.contains(name));
        let readers: Vec<_> = readers.intersection(&reach.functions).cloned().collect();
        reach.changed_functions.extend(readers);
        reach.changed_functions.remove(entry);
        reach
    }

    /// The names in a definition.
    fn mentions(&mut self, program: &dyn Program, name: &Name) -> Vec<Name> {
        let mut names = Vec::new();
        let mut note = |expr: &Expr| {
            if let Expr::Function(other) | Expr::Global(other) = expr {
                self.pointed_to.extend(matches!(expr, Expr::Function(_)).then(|| other.clone()));
                names.push(other.clone());
            }
        };
        match (program.function(name), program.global(name)) {
            (Definition::Known(function), _) => {
                function.visit(|expr, _| note(expr));
                names.extend(function.callees().cloned());
                self.functions.insert(name.clone());
            }
            (_, Definition::Known(global)) => {
                global.initial.iter().for_each(|initial| initial.value.visit(&mut note));
            }
            (Definition::Unreadable(why), _) | (_, Definition::Unreadable(why)) => {
                let why = format!("it reaches `{}`, which cannot be read: {why}", identifier(name));
                self.unreadable.get_or_insert(why);
            }
            _ => {}
        }
        names
    }

    /// These definitions and all that lead to them, up to and with those at which it `stops`.
    fn above(&self, mut pending: Vec<Name>, stops: impl Fn(&Name) -> bool) -> BTreeSet<Name> {
        let mut found = BTreeSet::new();
        while let Some(name) = pending.pop() {
            if found.insert(name.clone()) && !stops(&name) {
                pending.extend(self.users[&name].iter().cloned());
            }
        }
        found
    }

    /// The function that it starts from.
    pub fn entry(&self) -> &Name {
        &self.entry
    }

    /// The other functions that have changed, or read a constant that has.
    pub fn changed_functions(&self) -> &BTreeSet<Name> {
        &self.changed_functions
    }

    /// The variables that have changed.
    pub fn changed_data(&self) -> &BTreeSet<Name> {
        &self.changed_data
    }

    /// Why some of it is not known.
    pub fn unreadable(&self) -> Option<&str> {
        self.unreadable.as_deref()
    }

    /// Whether a function calls itself or may be called through a pointer, so that it cannot be
    /// entered.
    pub fn needs_own_proof(&self, function: &Name) -> bool {
        self.users[function].contains(function) || self.pointed_to.contains(function)
    }

    /// The functions that lead to a change that is not proved; or one of them that is pointed to.
    pub fn must_enter(&self, is_proved: impl Fn(&Name) -> bool) -> Result<BTreeSet<Name>, Name> {
        let open = self.changed_functions.iter().filter(|name| !is_proved(name)).cloned();
        let mut entered = self.above(open.collect(), |name| *name == self.entry);
        entered.remove(&self.entry);
        let hidden = entered.intersection(&self.pointed_to).next().cloned();
        hidden.map_or(Ok(entered), Err)
    }
}

/// What is reached as if through a pointer: what runs before and after `main`, and an allocator
/// that the C library calls in place of its own.
fn unannounced(program: &dyn Program, entry: &Name) -> Vec<Name> {
    use Operation::{Allocate, AllocateZeros, Free};
    let allocator = [Allocate, AllocateZeros, Free].map(|it| Name::from(it.function()));
    let is_defined = |name: &Name| name != entry && program.function(name) != Definition::Absent;
    let loaded = (**entry == *Module::MAIN).then(|| program.users(Module::LOADER));
    allocator.into_iter().filter(is_defined).chain(loaded.unwrap_or_default()).collect()
}
