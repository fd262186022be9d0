//! Following a solver's model.

use instar_ir::Name;
use rustc_hash::FxHashMap;

use super::cell::{ARGUMENTS, Choice, INPUTS, Key, RESULT, Root};
use super::script::Script;

/// Values that a solver's model suggests for one run. Whatever is left out is free.
#[derive(Clone, Debug, Default)]
pub struct Hint {
    /// Arguments by position.
    pub arguments: Vec<(usize, u64)>,
    /// W's input.
    pub inputs: Vec<i64>,
    /// Memory and W's variables at the start: place, size in bytes, and value.
    pub memory: Vec<(Place, u8, u64)>,
    /// Results of calls, in the order in which they are made.
    pub results: Vec<(Name, u64)>,
}

/// A place in the initial state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// A byte offset in a global, or in a variable of W.
    Variable(Name, i64),
    /// A byte offset from the address that an argument holds.
    Argument(usize, i64),
    /// A byte offset from the address that another place holds.
    Through(Box<Place>, i64),
}

impl Hint {
    /// The hint as wishes, with `more` inputs after those that it gives.
    pub(super) fn wishes(&self, script: &mut Script, more: usize) -> Vec<(Key, Choice)> {
        let arguments = self.arguments.iter().map(|(n, bits)| (Key::cell(ARGUMENTS, *n), *bits));
        let mut numbers: Vec<(Key, u64)> = arguments.collect();
        let inputs = self.inputs.iter().enumerate();
        numbers.extend(inputs.map(|(n, input)| (Key::cell(INPUTS, n), *input as u64)));
        numbers.push((Key::INPUT_COUNT, (self.inputs.len() + more) as u64));
        for (place, size, bits) in &self.memory {
            let signed = instar_ir::Type::Signed(8 * (*size).clamp(1, 8)).number(*bits) as u64;
            numbers.extend(place.key(script).map(|key| (key, signed)));
            if let Place::Variable(name, _) = place {
                let arbitrary = Key::cell(script.source(Root::Arbitrary(name.clone())), 0);
                numbers.extend([(Key::USED_BEFORE, 1), (arbitrary, 1)]);
            }
        }
        let mut occasions = FxHashMap::<&Name, u64>::default();
        for (callee, bits) in &self.results {
            let occasion = *occasions.entry(callee).and_modify(|count| *count += 1).or_default();
            let answer = script.source(Root::Answer(callee.clone(), occasion));
            numbers.push((Key::cell(answer, RESULT), *bits));
        }
        numbers.into_iter().map(|(key, bits)| (key, Choice::Number(bits))).collect()
    }
}

impl Place {
    fn key(&self, script: &mut Script) -> Option<Key> {
        let (root, offset) = match self {
            Place::Variable(name, offset) => (Root::Variable(name.clone()), offset),
            Place::Argument(n, offset) => (Root::Target(Key::cell(ARGUMENTS, *n)), offset),
            Place::Through(pointer, offset) => (Root::Target(pointer.key(script)?), offset),
        };
        Some(Key { source: script.source(root), offset: u32::try_from(*offset).ok()? })
    }
}
