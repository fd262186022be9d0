//! Seeded random W programs, and random edits of them, for property tests.
//!
//! Programs are well typed by construction. They have a tree of their own and leave this crate as
//! text, so that the tests share no code with what they test and a failure can be pasted into a file.

mod arbitrary;
mod classes;
mod grow;
mod preserve;
mod shrink;
mod tree;

use fastrand::Rng;

pub use shrink::shrink;
pub use tree::Program;

/// The source of all choices. One seed always gives the same sequence of results.
pub struct Generator {
    rng: Rng,
    /// How many names have been made up.
    names: usize,
}

/// Tries to change a program at one place, and says whether it did.
type Edit = fn(&mut Generator, &mut Program) -> bool;

impl Generator {
    /// A generator with this seed.
    pub fn new(seed: u64) -> Generator {
        Generator { rng: Rng::with_seed(seed), names: 0 }
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.usize(..bound)
    }

    /// Input for a run. Most values are small and positive, so that they serve as labels and
    /// indices and the run goes on for a while.
    pub fn inputs(&mut self) -> Vec<i64> {
        let wild = self.pick(&[0, 0, 10, 40]);
        (0..self.below(25))
            .map(|_| if self.chance(wild) { self.number() } else { self.rng.i64(1..=3) })
            .collect()
    }

    /// An `Int`: small, or else at a boundary.
    pub fn int(&mut self) -> i64 {
        match self.chance(88) {
            true => self.rng.i64(-2..=9),
            false => self.pick(&[100, 65_536, 1 << 30, i32::MAX.into(), -i64::from(i32::MAX)]),
        }
    }

    fn number(&mut self) -> i64 {
        match self.chance(94) {
            true => self.int(),
            false => self.pick(&[i32::MIN.into(), 1 << 31, 1 << 40, i64::MAX, i64::MIN]),
        }
    }

    fn chance(&mut self, percent: usize) -> bool {
        self.below(100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Applies `count` of the edits, each chosen from those that find a place.
    fn edit(&mut self, program: &Program, edits: &[Edit], count: usize) -> Program {
        let mut edited = program.clone();
        for _ in 0..count {
            while !self.pick(edits)(self, &mut edited) {}
        }
        edited
    }

    /// Offers `change` the statements, in random order and as places in their blocks, until it
    /// accepts one. It is also shown the program as it was.
    fn somewhere(
        &mut self,
        program: &mut Program,
        mut change: impl FnMut(&mut Self, &Program, &mut Vec<tree::Statement>, usize) -> bool,
    ) -> bool {
        let before = program.clone();
        let mut sites: Vec<_> = (0..before.size()).collect();
        self.rng.shuffle(&mut sites);
        sites.into_iter().any(|site| {
            let (block, index) = program.site(site);
            change(self, &before, block, index)
        })
    }

    /// Offers `change` one random subexpression of each statement, until it accepts one.
    fn some_expression(
        &mut self,
        program: &mut Program,
        mut change: impl FnMut(&mut Self, &Program, &mut tree::Expr) -> bool,
    ) -> bool {
        self.somewhere(program, |generator, before, block, index| {
            let Some(mut expr) = block[index].expression() else { return false };
            while generator.chance(50) && !expr.operands().is_empty() {
                let operands = expr.operands();
                expr = &mut operands[generator.below(operands.len())];
            }
            change(generator, before, expr)
        })
    }
}

/// The seeds for a property test: the first `quick` numbers, unless `INSTAR_SEEDS` holds a range
/// such as `0..10000` for a longer run.
pub fn seeds(quick: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("INSTAR_SEEDS") else { return 0..quick };
    let bounds = range.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    bounds.expect("INSTAR_SEEDS is a range such as 0..10000")
}
