//! Sets of integers, as a few ranges. An operation gives at least all that can come of it.

use std::collections::BTreeSet;

use instar_ir::libc::Span;
use instar_ir::{BinaryOp, Expr, Type};

use crate::cell::Range;

/// More ranges than this become one, and larger sets are not computed member by member.
const MOST: usize = 32;

/// Ranges in order, with gaps between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Ranges(Vec<Range>);

impl FromIterator<Range> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range>>(ranges: I) -> Ranges {
        let mut ranges: Vec<Range> = ranges.into_iter().filter(|it| it.0 <= it.1).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1 + 1;
            kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
            touches
        });
        let ranges = Ranges(ranges);
        if ranges.0.len() > MOST { Ranges(ranges.hull().into_iter().collect()) } else { ranges }
    }
}

impl Ranges {
    pub(super) fn between(least: i128, most: i128) -> Ranges {
        Ranges::from_iter([(least, most)])
    }

    pub(super) fn only(number: i128) -> Ranges {
        Ranges::between(number, number)
    }

    pub(super) fn all(ty: Type) -> Ranges {
        Ranges::from_iter([ty.range()])
    }

    /// The value of an integer constant, or what is known of the address of something.
    pub(super) fn of_constant(expr: &Expr) -> Option<Ranges> {
        match instar_ir::address_root(expr) {
            Expr::Global(_) | Expr::Function(_) | Expr::Text(_) | Expr::Slot(_) => {
                Some(Ranges::between(1, u64::MAX.into()))
            }
            _ if expr.ty().is_float() => None,
            _ => expr.constant().map(|bits| Ranges::only(expr.ty().number(bits))),
        }
    }

    pub(super) fn spans(&self) -> Vec<Span> {
        self.0.iter().map(|&(least, most)| Span::new(least, most)).collect()
    }

    /// The least member and the greatest, unless there is none.
    pub(super) fn hull(&self) -> Option<Range> {
        Some((self.0.first()?.0, self.0.last()?.1))
    }

    pub(super) fn union(&self, other: &Ranges) -> Ranges {
        self.0.iter().chain(&other.0).copied().collect()
    }

    pub(super) fn meet(&self, other: &Ranges) -> Ranges {
        self.pairs(other).map(|(a, b)| (a.0.max(b.0), a.1.min(b.1))).collect()
    }

    pub(super) fn fits(&self, ty: Type) -> bool {
        self.meet(&Ranges::all(ty)) == *self
    }

    /// The members, converted to a type.
    pub(super) fn convert(self, ty: Type) -> Ranges {
        match self.members() {
            _ if self.fits(ty) => self,
            Some(members) => members.map(|it| ty.number(it as u64)).map(|it| (it, it)).collect(),
            None => Ranges::all(ty),
        }
    }

    /// The numbers `x` for which `x op y` can hold with a member `y`.
    pub(super) fn satisfying(&self, op: BinaryOp) -> Ranges {
        const FAR: i128 = 1 << 65;
        let Some((least, most)) = self.hull() else { return Ranges::default() };
        match op {
            BinaryOp::Eq => self.clone(),
            BinaryOp::Ne if least == most => {
                Ranges::from_iter([(-FAR, least - 1), (most + 1, FAR)])
            }
            BinaryOp::Lt => Ranges::between(-FAR, most - 1),
            BinaryOp::Le => Ranges::between(-FAR, most),
            BinaryOp::Gt => Ranges::between(least + 1, FAR),
            BinaryOp::Ge => Ranges::between(least, FAR),
            _ => Ranges::between(-FAR, FAR),
        }
    }

    /// What an operation that is no comparison gives. No signed sum or product overflows.
    pub(super) fn apply(&self, op: BinaryOp, ty: Type, right: &Ranges) -> Ranges {
        use BinaryOp::*;
        let (Some(a), Some(b)) = (self.hull(), right.hull()) else { return Ranges::default() };
        let exact = match (op, self.members(), right.members()) {
            (Add, ..) => self.pairs(right).map(|(a, b)| (a.0 + b.0, a.1 + b.1)).collect(),
            (Sub, ..) => self.pairs(right).map(|(a, b)| (a.0 - b.1, a.1 - b.0)).collect(),
            (_, Some(lefts), Some(rights)) => {
                let apply = |a: i128, b: i128| op.apply(ty, ty.wrap(a as u64), ty.wrap(b as u64));
                let results = lefts.flat_map(|a| rights.clone().map(move |b| apply(a, b)));
                results.map(|bits| (ty.number(bits), ty.number(bits))).collect()
            }
            (Mul, ..) if a.0 >= 0 && b.0 >= 0 && a.1.max(b.1) < 1 << 63 => {
                Ranges::between(a.0 * b.0, a.1 * b.1)
            }
            (And, ..) if b.0 >= 0 => Ranges::between(0, b.1),
            (Rem, ..) if b.0 > 0 => Ranges::between(if a.0 < 0 { 1 - b.1 } else { 0 }, b.1 - 1),
            (And | Div | Shr, ..) if a.0 >= 0 && (op == And || b.0 >= 0) => Ranges::between(0, a.1),
            (Or | Xor, ..) if a.0 >= 0 && b.0 >= 0 => {
                Ranges::between(0, (a.1.max(b.1) as u128 + 1).next_power_of_two() as i128 - 1)
            }
            _ => Ranges::all(ty),
        };
        if ty.is_signed() { exact.meet(&Ranges::all(ty)) } else { exact.convert(ty) }
    }

    /// One range around a set that has grown from `before`, with each end that has moved taken to
    /// the next of the `marks`, so that it cannot grow for long.
    pub(super) fn widened(self, before: &Ranges, marks: &BTreeSet<i128>) -> Ranges {
        let (Some((least, most)), Some(was)) = (self.hull(), before.hull()) else { return self };
        let below = marks.range(..=least).next_back().filter(|_| least < was.0);
        let above = marks.range(most..).next().filter(|_| most > was.1);
        if self == *before {
            self
        } else {
            Ranges::between(*below.unwrap_or(&least), *above.unwrap_or(&most))
        }
    }

    fn pairs<'a>(&'a self, other: &'a Ranges) -> impl Iterator<Item = (Range, Range)> {
        self.0.iter().flat_map(|&a| other.0.iter().map(move |&b| (a, b)))
    }

    /// The members, if they are few.
    fn members(&self) -> Option<impl Iterator<Item = i128> + Clone + use<>> {
        let count: i128 = self.0.iter().map(|(least, most)| most - least + 1).sum();
        (count <= MOST as i128).then(|| self.0.clone().into_iter().flat_map(|it| it.0..=it.1))
    }
}
