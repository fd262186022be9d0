//! What a run has reached, and whether any earlier run got as far.

use std::cmp::Ordering;

use instar_ir::run::Value;
use rustc_hash::{FxHashMap, FxHashSet};

/// The comparisons that one run remembers.
const MOST_COMPARISONS: usize = 256;
/// How often the search tries to turn one comparison.
const ATTEMPTS: u8 = 6;

/// Two numbers that were compared.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    place: u64,
    pub(super) operands: [Value; 2],
}

/// The path of one run.
#[derive(Default)]
pub(super) struct Trail {
    edges: FxHashMap<u64, u32>,
    comparisons: Vec<Comparison>,
}

impl Trail {
    pub(super) fn pass(&mut self, edge: u64) {
        *self.edges.entry(edge).or_default() += 1;
    }

    pub(super) fn compare(&mut self, place: u64, a: Value, b: Value) {
        if self.comparisons.len() < MOST_COMPARISONS {
            self.comparisons.push(Comparison::new(place, a, b));
        }
    }
}

impl Comparison {
    pub(super) fn new(place: u64, a: Value, b: Value) -> Comparison {
        Comparison { place, operands: [a, Value { ty: a.ty, ..b }] }
    }

    /// How far the first operand is above the second.
    pub(super) fn gap(&self) -> f64 {
        let [a, b] = self.operands;
        match a.ty.is_float() {
            true => a.ty.real(a.bits) - a.ty.real(b.bits),
            false => (a.ty.number(a.bits) - a.ty.number(b.bits)) as f64,
        }
    }
}

/// What is known of one comparison in the code.
struct Frontier {
    /// A bit for each of less, equal and greater that has been seen.
    seen: u8,
    nearest: f64,
    attempts: u8,
}

/// All that the runs of one version have reached.
#[derive(Default)]
pub(super) struct Coverage {
    /// Edges, each with the logarithm of how often one run took it.
    edges: FxHashSet<(u64, u32)>,
    frontiers: FxHashMap<u64, Frontier>,
}

impl Coverage {
    /// Adds a trail, and says whether it took a new edge or came much nearer to turning a comparison.
    pub(super) fn add(&mut self, trail: &Trail) -> bool {
        let known = self.edges.len();
        self.edges.extend(trail.edges.iter().map(|(edge, count)| (*edge, count.ilog2().min(4))));
        let mut news = self.edges.len() > known;
        for comparison in &trail.comparisons {
            let gap = comparison.gap();
            let unknown = Frontier { seen: 0, nearest: f64::INFINITY, attempts: 0 };
            let frontier = self.frontiers.entry(comparison.place).or_insert(unknown);
            frontier.seen |= match gap.partial_cmp(&0.0) {
                Some(Ordering::Less) => 1,
                Some(Ordering::Equal) => 2,
                Some(Ordering::Greater) => 4,
                None => 0,
            };
            let crossed = comparison.operands[0].ty.is_float() && frontier.seen & 5 == 5;
            if gap.abs() < frontier.nearest / 2.0 && (gap == 0.0 || !crossed) {
                frontier.nearest = gap.abs();
                news = true;
            }
        }
        news
    }

    /// The comparisons of a trail that have an outcome which no run has seen, each once.
    pub(super) fn open(&mut self, trail: &Trail) -> Vec<Comparison> {
        let mut offered = FxHashSet::default();
        let open = trail.comparisons.iter().filter(|comparison| {
            let Some(frontier) = self.frontiers.get_mut(&comparison.place) else { return false };
            let open = frontier.seen != 7
                && frontier.attempts < ATTEMPTS
                && offered.insert(comparison.place);
            frontier.attempts += u8::from(open);
            open
        });
        open.copied().collect()
    }
}
