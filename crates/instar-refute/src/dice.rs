//! Seeded choices of values. A trial draws most of its values in one [`Style`], since a function
//! tends to need all its arguments small, or all positive, before it does anything of interest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use instar_ir::{Expr, Function, Type};

use super::cell::{Cell, Range};

/// What kind of values a trial favours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    /// Zeros, distinct objects and calls that succeed, with nothing left to chance.
    Plain,
    /// Values next to zero.
    Tiny,
    /// Small positive values.
    Positive,
    /// Values of either sign up to a few hundred.
    Moderate,
    /// Constants of the source and their neighbours.
    Quoted,
    /// The limits of types, powers of two and their neighbours.
    Boundary,
    /// Any bits and any magnitude.
    Wild,
    /// Another style for each value.
    Mixed,
}

impl Style {
    /// The styles in the order and proportion in which they are tried.
    pub(super) const ROTATION: [Style; 10] = {
        use Style::*;
        [Positive, Tiny, Quoted, Moderate, Mixed, Positive, Boundary, Quoted, Wild, Mixed]
    };
}

pub(super) struct Dice {
    pub(super) random: fastrand::Rng,
    pub(super) style: Style,
    integers: Vec<i128>,
    reals: Vec<f64>,
    characters: Vec<u8>,
}

impl Dice {
    /// Dice that know the constants of two versions, and favour those that one has more often.
    pub(super) fn new(versions: &[Arc<Function>; 2]) -> Dice {
        let mut dice = Dice {
            random: fastrand::Rng::with_seed(0),
            style: Style::Plain,
            integers: vec![0, 1],
            reals: vec![0.0, 1.0],
            characters: b"aZ09 /.-%\n".into(),
        };
        let [old, new] = versions.each_ref().map(|function| dice.constants(function));
        let all: BTreeSet<_> = old.keys().chain(new.keys()).collect();
        let changed = all.iter().filter(|constant| old.get(constant) != new.get(constant));
        let changed = Vec::from_iter(changed);
        let weight = (all.len() / changed.len().max(1) / 2).max(2);
        for &&(ty, bits) in all.iter().chain(std::iter::repeat_n(changed, weight).flatten()) {
            if ty.is_float() {
                dice.reals.push(ty.real(bits));
            } else {
                dice.integers.push(ty.number(bits));
                dice.reals.push(ty.number(bits) as f64);
                dice.characters.extend(u8::try_from(bits));
            }
        }
        dice
    }

    /// How often a function has each constant.
    fn constants(&mut self, function: &Function) -> BTreeMap<(Type, u64), usize> {
        let mut constants = BTreeMap::new();
        function.visit(|expr, _| match expr {
            Expr::Const(Type::SIZE, _) => {}
            Expr::Const(ty, bits) => *constants.entry((*ty, *bits)).or_default() += 1,
            Expr::Named(ty, named) => *constants.entry((*ty, named.value)).or_default() += 1,
            Expr::Text(text) => self.characters.extend(text.first()),
            _ => {}
        });
        constants
    }

    /// True `percent` times in a hundred, but never in the plain style.
    pub(super) fn unusual(&mut self, percent: u8) -> bool {
        self.style != Style::Plain && self.random.u8(..100) < percent
    }

    pub(super) fn pick<T: Copy>(&mut self, options: &[T]) -> Option<T> {
        self.random.choice(options).copied()
    }

    /// A byte of what may be a string, which should end soon.
    pub(super) fn byte(&mut self) -> u64 {
        if !self.unusual(75) {
            return 0;
        }
        let quoted = self.random.choice(&self.characters).copied().unwrap_or_default();
        match self.style {
            Style::Tiny => self.random.u8(1..4),
            Style::Wild | Style::Boundary => self.random.u8(..),
            Style::Positive => self.random.lowercase() as u8,
            _ => quoted,
        }
        .into()
    }

    /// How many inputs or calls a trial has.
    pub(super) fn length(&mut self) -> u64 {
        if self.unusual(10) {
            (self.quoted_integer().unsigned_abs() as u64).saturating_add(3).saturating_mul(2)
        } else if self.unusual(100) {
            let scale = self.random.u32(2..6);
            self.random.u64(1..1 << scale)
        } else {
            0
        }
    }

    /// A number, which now and then repeats an earlier one.
    pub(super) fn number(&mut self, ty: Type, range: Range, earlier: &[Cell]) -> u64 {
        let model = self.unusual(8).then(|| self.pick(earlier)).flatten();
        let strays = self.style == Style::Mixed || self.unusual(8);
        let style =
            if strays { self.pick(&Style::ROTATION).unwrap_or(Style::Wild) } else { self.style };
        if ty.is_float() {
            return ty
                .pattern(model.and_then(|cell| cell.real()).unwrap_or_else(|| self.real(style)));
        }
        let number =
            model.and_then(|cell| cell.integer()).unwrap_or_else(|| self.integer(style, ty));
        let (least, greatest) = range;
        let folded = least + (number - least).rem_euclid(greatest - least + 1);
        ty.wrap(if style == Style::Plain { 0.clamp(least, greatest) } else { folded } as u64)
    }

    fn quoted_integer(&mut self) -> i128 {
        self.random.choice(&self.integers).copied().unwrap_or_default()
    }

    fn neighbour(&mut self) -> i128 {
        self.pick(&[0, 0, 1, -1]).unwrap_or_default()
    }

    fn signed(&mut self, magnitude: f64) -> f64 {
        if self.random.u8(..3) == 0 { -magnitude } else { magnitude }
    }

    fn integer(&mut self, style: Style, ty: Type) -> i128 {
        match style {
            Style::Plain => 0,
            Style::Tiny => self.random.i128(-2..5),
            Style::Positive | Style::Mixed => self.random.i128(1..13),
            Style::Moderate => self.random.i128(-100..300),
            Style::Quoted if self.unusual(10) => self.neighbour() - self.quoted_integer(),
            Style::Quoted => self.quoted_integer() + self.neighbour(),
            Style::Boundary => {
                let power = 1 << self.random.u8(..ty.bits());
                let (int, own) = (Type::INT.range(), ty.range());
                let edges = [own.0, own.1, int.0, int.1, 0, power, -power];
                self.pick(&edges).unwrap_or_default() + self.neighbour()
            }
            Style::Wild => (self.random.i64(..) >> self.random.u8(64 - ty.bits()..60)).into(),
        }
    }

    fn real(&mut self, style: Style) -> f64 {
        let fraction = self.random.f64();
        match style {
            Style::Plain => 0.0,
            Style::Tiny => self.signed((fraction * 5.0).floor() / 2.0),
            Style::Positive | Style::Mixed => {
                fraction * self.pick(&[1.0, 1.0, 10.0]).unwrap_or(1.0)
            }
            Style::Moderate => self.signed(fraction * fraction * 200.0),
            Style::Quoted => {
                let quoted = self.random.choice(&self.reals).copied().unwrap_or_default();
                let near = [quoted, quoted, quoted * 2.0 * fraction, quoted + fraction - 0.5];
                let near = self.pick(&near).unwrap_or_default();
                if self.unusual(15) { -near } else { near }
            }
            Style::Boundary => {
                let edges = [0.0, 0.0, 1.0, 1e-40, 1e-300, 1e30, 1e300, f64::INFINITY, f64::NAN];
                let edge = self.pick(&edges).unwrap_or_default();
                self.signed(edge)
            }
            Style::Wild => {
                let exponent = self.random.i32(-40..40);
                self.signed((1.0 + fraction) * f64::from(exponent).exp2())
            }
        }
    }
}
