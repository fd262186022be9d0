//! Constants, and the names under which the source knows them.
//!
//! A name never changes a value: each is attached only after the value has been computed, and only
//! if it agrees with it. Labels and macros of system headers get none, as no update adds those.

use std::ops::Range;

use instar_ir::{Expr, Named, NamedKind, Type};
use rucc_lex::{Keyword, Punct};
use rucc_sema::{Const, Eval, ExprId, ExprKind, StorageDuration};
use rucc_types::RecordId;

use super::fold::{Fold, size};
use super::scope::{constant_key, own_key};
use super::state::{Lowering, Outcome};
use super::types::Class;

impl<'a> Lowering<'a> {
    pub(super) fn evaluator(&self) -> Eval<'a> {
        Eval::new(self.tast, self.scope.types, self.scope.target, self.scope.stream.interner())
    }

    pub(super) fn is_constant(&self, expr: ExprId) -> bool {
        self.evaluator().strict(true).integer(expr).is_ok()
    }

    /// The truth of a condition that is an integer constant expression.
    pub(super) fn known_truth(&self, test: ExprId) -> Option<bool> {
        // The bound keeps a long chain of tests from being walked again at each link.
        let is_short = self.tast.expr_span(test).len() < 500;
        is_short
            .then(|| self.evaluator().strict(true).integer(test).ok().map(|value| value != 0))?
    }

    pub(super) fn constant(&mut self, expr: ExprId, value: Const) -> Outcome<Expr> {
        let ty = self.tast[expr].ty;
        Ok(match (self.scope.class(ty), value) {
            (Class::Scalar(scalar), Const::Int(value)) => {
                let plain = Expr::int(self.scope.stored(scalar), value).to(scalar);
                self.explain(expr, &plain)
                    .filter(|named| named.constant() == plain.constant())
                    .unwrap_or(plain)
            }
            (Class::Scalar(scalar), Const::Float(value)) => {
                Expr::Const(scalar, value.to_bits() as u64)
            }
            (Class::Memory, value) => {
                self.opaque(&format!("constant {value:?}"), Vec::new(), ty)?
            }
            _ => return Err("this constant".into()),
        })
    }

    /// A label, `sizeof` or `offsetof`, which the checker has turned into a bare number.
    fn explain(&mut self, expr: ExprId, plain: &Expr) -> Option<Expr> {
        let range = self.scope.stream.range(self.tast.expr_span(expr));
        let explained = match self.scope.stream.tokens.keyword(range.start) {
            Some(Keyword::Sizeof) => self.size_of(expr, range)?.to(self.scope.size_type()),
            Some(Keyword::BuiltinOffsetof) => self.offset_of(range)?.to(self.scope.size_type()),
            _ => self.enumeration_label(range, plain)?,
        };
        Some(explained).filter(|explained| explained.ty() == plain.ty())
    }

    fn enumeration_label(&self, range: Range<usize>, plain: &Expr) -> Option<Expr> {
        let word = self.scope.stream.tokens.identifier(range.start).filter(|_| range.len() == 1)?;
        let name = Some(self.scope.stream.name(word))
            .filter(|_| !self.scope.system_words.contains(&word))?;
        let kind =
            if self.scope.numbers.contains(&word) { NamedKind::Macro } else { NamedKind::Label };
        Some(self.named(kind, name, plain.ty(), plain.constant()?))
    }

    fn size_of(&mut self, expr: ExprId, range: Range<usize>) -> Option<Expr> {
        // The node of an operand that is an expression is made just before that of its size.
        let before = ExprId::from_usize(expr.index().checked_sub(1)?);
        let ty = match range.contains(&(self.tast.expr_span(before).lo as usize)) {
            true if let Some(length) = self.length_of_numbered_text(before) => return Some(length),
            true => self.tast[before].ty,
            false => match self.record_named(range.start + 2..range.end - 1) {
                Some(record) => return self.scope.record_size(record),
                None => *self.scope.aliases.get(
                    &self
                        .scope
                        .stream
                        .tokens
                        .identifier(range.start + 2)
                        .filter(|_| range.len() == 4)?,
                )?,
            },
        };
        self.scope.bytes(ty).and_then(|_| self.size(ty).ok())
    }

    /// The size of a literal with a dotted number, or of a static array that just holds one.
    fn length_of_numbered_text(&self, operand: ExprId) -> Option<Expr> {
        let literal = match self.tast[operand].kind {
            ExprKind::Decl(decl) if self.tast[decl].duration != StorageDuration::Automatic => {
                self.tast[self.tast[decl].init?].first()?.value
            }
            _ => operand,
        };
        let ExprKind::Str(literal) = self.tast[literal].kind else { return None };
        let text = self.tast[literal].bytes(self.scope.target);
        let value =
            self.scope.bytes(self.tast[operand].ty).filter(|&it| it == text.len() as u64)?;
        let is_numbered = text.windows(3).any(|it| matches!(it, [b'0'..=b'9', b'.', b'0'..=b'9']));
        let name = String::from_utf8_lossy(text.strip_suffix(&[0])?).into();
        is_numbered
            .then_some(Expr::Named(Type::SIZE, Named { kind: NamedKind::Length, name, value }))
    }

    fn offset_of(&self, range: Range<usize>) -> Option<Expr> {
        let tokens = &self.scope.stream.tokens;
        let comma = range.clone().find(|&at| tokens.is(at, Punct::Comma))?;
        let (mut record, mut offset) = (self.record_named(range.start + 2..comma), size(0));
        for member in tokens.identifiers(comma..range.end) {
            let index =
                self.scope.fields(record?).iter().position(|field| field.name == Some(member))?;
            offset = offset.plus(self.scope.field_offset(record?, index));
            record = self.scope.record(self.scope.fields(record?)[index].ty);
        }
        Some(offset)
    }

    /// The record that `struct tag` or a `typedef` name stands for.
    fn record_named(&self, range: Range<usize>) -> Option<RecordId> {
        let tokens = &self.scope.stream.tokens;
        let name = tokens.identifier(range.end.checked_sub(1)?)?;
        match range.len() {
            1 => self.scope.record(*self.scope.aliases.get(&name)?),
            2 if tokens.is_tag_keyword(range.start) => self.scope.tags.get(&name).copied(),
            _ => None,
        }
    }

    /// `value` under the name of the macro that `expr` is the expansion of, if there is one.
    pub(super) fn name_macro(&self, expr: ExprId, value: Expr) -> Expr {
        let is_integer = matches!(
            self.scope.class(self.tast[expr].ty),
            Class::Scalar(Type::Signed(_) | Type::Unsigned(_))
        );
        if !is_integer
            || matches!(self.tast[expr].kind, ExprKind::Convert { .. })
            || !is_plain(&value)
        {
            return value;
        }
        self.macro_named(self.scope.stream.range(self.tast.expr_span(expr)), &value)
            .unwrap_or(value)
    }

    fn macro_named(&self, range: Range<usize>, value: &Expr) -> Option<Expr> {
        Some(self.named(
            NamedKind::Macro,
            self.scope.stream.constant_macro(range)?,
            value.ty(),
            value.constant()?,
        ))
    }

    /// The value of a `case` whose keyword is the token `start`.
    pub(super) fn case_value(&self, start: usize, ty: Type, value: i128) -> Expr {
        let (tokens, plain) = (&self.scope.stream.tokens, Expr::int(ty, value));
        let colon = (start..tokens.all.len()).find(|&at| tokens.is(at, Punct::Colon));
        let written = start + 1..colon.unwrap_or(start);
        let label = self.enumeration_label(written.clone(), &plain);
        label.or_else(|| self.macro_named(written, &plain)).unwrap_or(plain)
    }

    fn named(&self, kind: NamedKind, name: &str, ty: Type, value: u64) -> Expr {
        let (key, mut constants) = (constant_key(kind, name), self.scope.constants.borrow_mut());
        // A label may be local to a function, and a macro may be defined anew for one.
        let is_local = self.local_labels.iter().any(|&it| self.scope.stream.name(it) == name);
        if is_local || *constants.entry(key).or_insert(value) != value {
            constants.entry(own_key(key, &self.prefix)).or_insert(value);
        }
        Expr::Named(ty, Named { kind, name: name.into(), value })
    }
}

/// Whether a value is made of numbers and macros alone, so that a name would hide nothing in it.
fn is_plain(value: &Expr) -> bool {
    match value {
        Expr::Const(..) | Expr::Named(_, Named { kind: NamedKind::Macro, .. }) => true,
        Expr::Unary(..) | Expr::Binary(..) | Expr::Cast(..) => value.operands().all(is_plain),
        _ => false,
    }
}
