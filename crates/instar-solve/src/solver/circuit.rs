//! Gates and arithmetic circuits as clauses. Equal gates are made once, and constants fold.

use batsat::{Callbacks, ClauseKind, Lit, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;

/// The bits of a word, lowest first.
pub(super) type Word = Vec<Lit>;

/// Stops the search when it has learnt too many clauses, one for each conflict.
#[derive(Default)]
struct Conflicts {
    left: u64,
}

impl Callbacks for Conflicts {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.left = self.left.saturating_sub(1);
        }
    }

    fn stop(&self) -> bool {
        self.left == 0
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Gate {
    And(Lit, Lit),
    Xor(Lit, Lit),
    Mux(Lit, Lit, Lit),
    Majority([Lit; 3]),
}

pub(super) struct Circuit {
    sat: batsat::Solver<Conflicts>,
    gates: FxHashMap<Gate, Lit>,
    one: Lit,
    clause: Vec<Lit>,
    /// How many conflicts all searches together may meet.
    conflicts: u64,
    random: Option<fastrand::Rng>,
}

impl Circuit {
    /// With `scatter`, free words start out unlike each other, not as zero.
    pub(super) fn new(conflicts: u64, scatter: bool) -> Circuit {
        let mut sat = batsat::Solver::new(SolverOpts::default(), Conflicts::default());
        let random = scatter.then(|| fastrand::Rng::with_seed(1));
        let one = Lit::new(sat.new_var_default(), true);
        let mut circuit = Circuit {
            sat,
            gates: FxHashMap::default(),
            one,
            clause: Vec::new(),
            conflicts,
            random,
        };
        circuit.require(&[one]);
        circuit
    }

    /// Whether the clauses can be met, or `None` if the conflicts or the `work` have run out.
    pub(super) fn solve(&mut self, work: u64) -> Option<bool> {
        let mut stint = 64;
        while self.work() < work && self.sat.num_conflicts() < self.conflicts {
            self.sat.cb_mut().left = stint;
            match self.sat.solve_limited(&[]) {
                answer if answer == lbool::UNDEF => stint += stint / 4,
                answer => return Some(answer == lbool::TRUE),
            }
        }
        None
    }

    /// How many wires there are.
    pub(super) fn size(&self) -> u64 {
        self.sat.num_vars().into()
    }

    /// A measure of the work done so far that is the same on every machine.
    pub(super) fn work(&self) -> u64 {
        self.size() * 8 + self.sat.num_propagations()
    }

    /// The value of a word in the last solution.
    pub(super) fn value(&self, word: &[Lit]) -> u64 {
        word.iter()
            .rfold(0, |value, &bit| value << 1 | u64::from(self.sat.value_lit(bit) == lbool::TRUE))
    }

    /// Demands that one of these wires be on.
    pub(super) fn require(&mut self, any: &[Lit]) {
        self.clause.clear();
        self.clause.extend(any);
        self.sat.add_clause_reuse(&mut self.clause);
    }

    pub(super) fn fresh(&mut self, width: u8) -> Word {
        let bit = |_| self.wire() ^ self.random.as_mut().is_some_and(|random| random.bool());
        (0..width).map(bit).collect()
    }

    pub(super) fn constant(&self, width: usize, value: u64) -> Word {
        (0..width).map(|bit| self.one ^ (value >> bit & 1 == 0)).collect()
    }

    pub(super) fn zero(&self) -> Lit {
        !self.one
    }

    fn wire(&mut self) -> Lit {
        Lit::new(self.sat.new_var_default(), true)
    }

    /// The output of a gate; `define` gives its clauses if it is new.
    fn gate(&mut self, gate: Gate, define: impl FnOnce(&mut Circuit, Lit)) -> Lit {
        if let Some(&out) = self.gates.get(&gate) {
            return out;
        }
        let out = self.wire();
        define(self, out);
        self.gates.insert(gate, out);
        out
    }

    pub(super) fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == self.one || a == b {
            return b;
        }
        if a == !self.one || a == !b {
            return !self.one;
        }
        self.gate(Gate::And(a, b), |circuit, out| {
            circuit.require(&[!out, a]);
            circuit.require(&[!out, b]);
            circuit.require(&[out, !a, !b]);
        })
    }

    pub(super) fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub(super) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        let flipped = a.sign() != b.sign();
        let [a, b] = [a.min(b), a.max(b)].map(|wire| Lit::new(wire.var(), true));
        let out = match () {
            () if a == b => !self.one,
            () if a == self.one => !b,
            () => self.gate(Gate::Xor(a, b), |circuit, out| {
                for clause in [[!out, a, b], [!out, !a, !b], [out, !a, b], [out, a, !b]] {
                    circuit.require(&clause);
                }
            }),
        };
        out ^ flipped
    }

    pub(super) fn mux(&mut self, test: Lit, a: Lit, b: Lit) -> Lit {
        match () {
            () if test == self.one || a == b => a,
            () if test == !self.one => b,
            () if a == self.one => self.or(test, b),
            () if a == !self.one => self.and(!test, b),
            () if b == self.one => self.or(!test, a),
            () if b == !self.one => self.and(test, a),
            () => self.gate(Gate::Mux(test, a, b), |circuit, out| {
                for clause in [[!test, !a, out], [!test, a, !out], [test, !b, out], [test, b, !out]]
                {
                    circuit.require(&clause);
                }
            }),
        }
    }

    fn majority(&mut self, mut inputs: [Lit; 3]) -> Lit {
        inputs.sort_unstable();
        let [a, b, c] = inputs;
        match () {
            () if a == self.one => self.or(b, c),
            () if a == !self.one => self.and(b, c),
            () if a.var() == b.var() => {
                if a == b {
                    a
                } else {
                    c
                }
            }
            () if b.var() == c.var() => {
                if b == c {
                    b
                } else {
                    a
                }
            }
            () => self.gate(Gate::Majority(inputs), |circuit, out| {
                for (x, y) in [(a, b), (a, c), (b, c)] {
                    circuit.require(&[!x, !y, out]);
                    circuit.require(&[x, y, !out]);
                }
            }),
        }
    }

    pub(super) fn any(&mut self, wires: &[Lit]) -> Lit {
        wires.iter().fold(!self.one, |any, &wire| self.or(any, wire))
    }

    pub(super) fn select(&mut self, test: Lit, a: &[Lit], b: &[Lit]) -> Word {
        a.iter().zip(b).map(|(&x, &y)| self.mux(test, x, y)).collect()
    }

    pub(super) fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let differences: Word = a.iter().zip(b).map(|(&x, &y)| self.xor(x, y)).collect();
        !self.any(&differences)
    }

    pub(super) fn less(&mut self, signed: bool, a: &[Lit], b: &[Lit]) -> Lit {
        let mut less = !self.one;
        for (bit, (&x, &y)) in a.iter().zip(b).enumerate() {
            let is_sign = signed && bit + 1 == a.len();
            less = self.majority([less, !x ^ is_sign, y ^ is_sign]);
        }
        less
    }

    /// `a + b`, or `a - b` where `subtract` is on.
    pub(super) fn add(&mut self, a: &[Lit], b: &[Lit], subtract: Lit) -> Word {
        let mut carry = subtract;
        let digit = |(&x, &y)| {
            let y = self.xor(y, subtract);
            let half = self.xor(x, y);
            let digit = self.xor(half, carry);
            carry = self.majority([x, y, carry]);
            digit
        };
        a.iter().zip(b).map(digit).collect()
    }

    /// `total + a * factor`, with one addition or subtraction for each run of ones in `factor`.
    pub(super) fn add_multiple(&mut self, mut total: Word, a: &[Lit], mut factor: u64) -> Word {
        for shift in 0..a.len() {
            if factor & 1 == 1 {
                let subtract = factor & 2 != 0;
                factor = if subtract { factor.wrapping_add(1) } else { factor - 1 };
                let upper = self.add(&total[shift..], a, self.one ^ !subtract);
                total.splice(shift.., upper);
            }
            factor >>= 1;
        }
        total
    }

    pub(super) fn multiply(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let mut total = self.constant(a.len(), 0);
        for (shift, &bit) in b.iter().enumerate() {
            let row: Word = a[..a.len() - shift].iter().map(|&x| self.and(x, bit)).collect();
            let upper = self.add(&total[shift..], &row, !self.one);
            total.splice(shift.., upper);
        }
        total
    }

    /// Long division, which gives all ones for a zero divisor.
    pub(super) fn divide(&mut self, signed: bool, a: &[Lit], b: &[Lit]) -> Word {
        let width = a.len();
        let zero = self.constant(width, 0);
        let [a_sign, b_sign] = [a, b].map(|word| if signed { word[width - 1] } else { !self.one });
        let (a, mut b) = (self.add(&zero, a, a_sign), self.add(&zero, b, b_sign));
        // The remainder is below the divisor, so it needs only one bit more than that has.
        let used = b.iter().rposition(|&bit| bit != !self.one).map_or(width, |top| top + 1);
        b.truncate(used);
        b.push(!self.one);
        let (mut quotient, mut rest) = (zero.clone(), vec![!self.one; used + 1]);
        for bit in (0..width).rev() {
            rest.pop();
            rest.insert(0, a[bit]);
            quotient[bit] = !self.less(false, &rest, &b);
            let reduced = self.add(&rest, &b, self.one);
            rest = self.select(quotient[bit], &reduced, &rest);
        }
        let negative = self.xor(a_sign, b_sign);
        self.add(&zero, &quotient, negative)
    }

    /// `a` shifted towards its low end, with `filler` coming in at the top.
    pub(super) fn shift_down(&mut self, a: &[Lit], by: &[Lit], filler: Lit) -> Word {
        let mut word = a.to_vec();
        for (stage, &test) in by.iter().enumerate() {
            let distance = 1 << stage.min(7);
            let moved: Word =
                (0..a.len()).map(|i| *word.get(i + distance).unwrap_or(&filler)).collect();
            word = self.select(test, &moved, &word);
        }
        word
    }
}
