//! The values that a run is given, and the keys under which both versions find them.

use instar_ir::run::{Byte, Memory, Source, Value};
use instar_ir::{Name, Type};

/// What the bytes of a [`Source`] are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Root {
    /// The arguments, one in each cell.
    Arguments,
    /// W's inputs, one in each cell.
    Inputs,
    /// Choices about the trial as a whole.
    Control,
    /// The record that the function returns.
    Returned,
    /// A global, or a variable of W.
    Variable(Name),
    /// Whether a global starts with other content than its initialiser.
    Arbitrary(Name),
    /// The object that the pointer at this key points to, unless it is null or an alias.
    Target(Key),
    /// What a function outside the program answers on one occasion.
    Answer(Name, u64),
    /// What it writes through the argument at this position.
    Written(Source, usize),
}

/// A byte offset in a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) source: Source,
    pub(super) offset: u32,
}

/// The size of a cell in a source that is a list of values.
pub(super) const CELL: u32 = 8;

/// The roots of the first sources.
pub(super) const FIXED: [Root; 4] = [Root::Arguments, Root::Inputs, Root::Control, Root::Returned];
pub(super) const ARGUMENTS: Source = Source(0);
pub(super) const INPUTS: Source = Source(1);
const CONTROL: Source = Source(2);
pub(super) const RETURNED: Source = Source(3);

/// The positions of the cells of an answer.
pub(super) const RESULT: usize = 0;
pub(super) const FAILED: usize = 1;
pub(super) const ERRNO: usize = 2;
/// Whether a read fails by an error, and not at the end of its input.
pub(super) const BROKEN: usize = 3;
/// From here on, whether each argument is written through.
pub(super) const WRITES: usize = 4;

impl Key {
    /// How many inputs W has.
    pub(super) const INPUT_COUNT: Key = Key::cell(CONTROL, 0);
    /// How many more times a function with static locals is called.
    pub(super) const REPEATS: Key = Key::cell(CONTROL, 1);
    /// Whether any global may start with other content than its initialiser.
    pub(super) const USED_BEFORE: Key = Key::cell(CONTROL, 2);

    pub(super) const fn cell(source: Source, position: usize) -> Key {
        Key { source, offset: position as u32 * CELL }
    }

    /// Where the byte at an address comes from, if the script supplies it.
    pub(super) fn behind(memory: &Memory, address: Value) -> Option<Key> {
        let (object, offset) = memory.locate(address)?;
        let Byte::Supplied(source, offset) = object.byte(offset.try_into().ok()?) else {
            return None;
        };
        Some(Key { source, offset })
    }

    pub(super) fn position(self) -> usize {
        (self.offset / CELL) as usize
    }
}

/// The value at a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    /// A bit pattern.
    Number(u64),
    /// The address of a byte of an outside object or of a global.
    Address(Key),
}

/// The least and the greatest value that an integer may have.
pub(super) type Range = (i128, i128);

/// A value that was settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cell {
    pub(super) key: Key,
    pub(super) ty: Type,
    pub(super) range: Range,
    pub(super) choice: Choice,
}

impl Cell {
    /// The value, if this is an integer.
    pub(super) fn integer(&self) -> Option<i128> {
        match (self.ty, self.choice) {
            (Type::Signed(_) | Type::Unsigned(_), Choice::Number(bits)) => {
                Some(self.ty.number(bits))
            }
            _ => None,
        }
    }

    /// The value, if this is a float.
    pub(super) fn real(&self) -> Option<f64> {
        match (self.ty, self.choice) {
            (Type::Float(_), Choice::Number(bits)) => Some(self.ty.real(bits)),
            _ => None,
        }
    }

    pub(super) fn with_integer(self, number: i128) -> Cell {
        let number = number.clamp(self.range.0, self.range.1);
        Cell { choice: Choice::Number(self.ty.wrap(number as u64)), ..self }
    }

    pub(super) fn with_real(self, real: f64) -> Cell {
        Cell { choice: Choice::Number(self.ty.pattern(real)), ..self }
    }
}

/// The wishes that repeat a trial.
pub(super) fn wishes(cells: &[Cell]) -> impl Iterator<Item = (Key, Choice)> {
    cells.iter().map(|cell| (cell.key, cell.choice))
}

/// Lets `edit` change the list of W's inputs, and renumbers them.
pub(super) fn edit_inputs(cells: &[Cell], edit: impl FnOnce(&mut Vec<Cell>)) -> Vec<Cell> {
    let (mut inputs, mut rest): (Vec<Cell>, Vec<Cell>) =
        cells.iter().partition(|cell| cell.key.source == INPUTS);
    edit(&mut inputs);
    for count in rest.iter_mut().filter(|cell| cell.key == Key::INPUT_COUNT) {
        *count = count.with_integer(inputs.len() as i128);
    }
    let renumber = |(position, cell)| Cell { key: Key::cell(INPUTS, position), ..cell };
    rest.extend(inputs.into_iter().enumerate().map(renumber));
    rest
}

/// How much a cell asks of a reader.
pub(super) fn weight(cell: &Cell) -> u64 {
    const EACH: u64 = 1 << 20;
    let scale = |magnitude: f64| (magnitude.ln_1p() * f64::from(1 << 16)) as u64;
    EACH + match (cell.integer(), cell.real(), cell.choice) {
        (Some(97), ..) if cell.ty.bytes() == 1 => 1,
        (Some(number), ..) => scale(number.abs() as f64) + u64::from(number < 0),
        (_, Some(real), _) if !real.is_finite() => 64 * EACH,
        (_, Some(real), _) => {
            let shortest = match cell.ty.bits() {
                32 => format!("{:e}", real as f32),
                _ => format!("{real:e}"),
            };
            let spread = if real == 0.0 { 0 } else { 1 + scale(real.abs().ln().abs()) };
            shortest.len() as u64 * EACH / 8 + spread
        }
        (.., Choice::Number(_)) => 2 * EACH,
        (.., Choice::Address(key)) => {
            u64::from(key.offset) + u64::from(key.source <= cell.key.source)
        }
    }
}
