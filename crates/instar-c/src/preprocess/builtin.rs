//! The macros and operators that the preprocessor answers by itself.

use rucc_gnu::Kind;
use rucc_lex::{PpTokenKind, Punct};

use super::state::{Builtin, Meaning, Preprocessor, Step, escaped};
use super::token::Token;

const BUILTINS: [(&str, Builtin); 14] = [
    ("__FILE__", Builtin::File),
    ("__FILE_NAME__", Builtin::FileName),
    ("__BASE_FILE__", Builtin::BaseFile),
    ("__LINE__", Builtin::Line),
    ("__INCLUDE_LEVEL__", Builtin::IncludeLevel),
    ("__COUNTER__", Builtin::Counter),
    ("_Pragma", Builtin::Pragma),
    ("__has_include", Builtin::HasInclude),
    ("__has_include_next", Builtin::HasIncludeNext),
    ("__has_attribute", Builtin::Has(Kind::Attribute)),
    ("__has_c_attribute", Builtin::Has(Kind::CAttribute)),
    ("__has_builtin", Builtin::Has(Kind::Builtin)),
    ("__has_feature", Builtin::Has(Kind::Feature)),
    ("__has_extension", Builtin::Has(Kind::Extension)),
];

impl Preprocessor<'_> {
    pub(super) fn define_builtins(&mut self) {
        for (name, builtin) in BUILTINS {
            self.macros.set(self.setup.lexicon.symbol(name), Some(Meaning::Builtin(builtin)));
        }
    }

    /// Makes what a token that names a builtin stands for.
    pub(super) fn answer(&mut self, name: Token, builtin: Builtin) -> Step {
        let here = || self.sources.presumed(name.report_span().lo);
        let file = || here().map_or("", |at| at.name);
        let string = |text| (PpTokenKind::StringLit, format!("\"{}\"", escaped(text)));
        let number = |value: u32| (PpTokenKind::Number, value.to_string());
        let (kind, spelling) = match builtin {
            Builtin::File => string(file()),
            Builtin::FileName => string(file().rsplit('/').next().unwrap_or_default()),
            Builtin::BaseFile => string(self.frames.first().map_or("", |it| &it.header.name)),
            Builtin::Line => number(here().map_or(0, |at| at.line)),
            Builtin::IncludeLevel => number(self.frames.len().saturating_sub(1) as u32),
            Builtin::Counter => {
                self.counter += 1;
                number(self.counter - 1)
            }
            // In an argument it waits until it is put in its place.
            Builtin::Pragma if self.floor.depth > 0 => {
                self.made.push(name);
                return Ok(());
            }
            Builtin::Pragma => return self.pragma_operator(name),
            Builtin::HasInclude | Builtin::HasIncludeNext => {
                let operand = self.operand(name, |first| first.word().is_some())?;
                let is_next = builtin == Builtin::HasIncludeNext;
                number(self.has_include(&operand, is_next, name.report_span()).into())
            }
            Builtin::Has(kind) => {
                let operand = self.operand(name, |_| true)?;
                number(self.has(kind, &self.spell(&operand, false).replace(' ', "")))
            }
        };
        let is_placed = matches!(builtin, Builtin::Line | Builtin::Counter);
        let value = Some(self.setup.lexicon.symbol(&spelling));
        self.made.push(Token { kind, value, is_placed, ..name });
        Ok(())
    }

    /// What stands in parentheses after an operator, expanded if its first token calls for that.
    pub(super) fn operand(&mut self, name: Token, expands: fn(&Token) -> bool) -> Step<Vec<Token>> {
        let base = self.made.len();
        if !self.open_parenthesis()? {
            let message = format!("expected `(` after `{}`", self.spell(&[name], false));
            self.complain(name.report_span(), message);
            return Ok(Vec::new());
        }
        self.arguments(name, 0)?;
        let mut tokens = base..self.made.len();
        if self.made.get(base).is_some_and(expands) {
            tokens = self.expand_alone(tokens)?;
        }
        let operand = self.made[tokens].to_vec();
        self.made.truncate(base);
        Ok(operand)
    }

    fn has(&self, kind: Kind, operand: &str) -> u32 {
        let tuple = &self.setup.target.tuple;
        let target = rucc_gnu::Target::new(tuple.arch().as_str(), tuple.os().as_str());
        let (has, name): (fn(&str, rucc_gnu::Target, u32) -> u32, _) =
            match (kind, operand.split_once("::")) {
                (_, Some(("gnu" | "__gnu__", name))) => (rucc_gnu::has_gnu_attribute, name),
                (Kind::Attribute, _) => (rucc_gnu::has_attribute, operand),
                (Kind::CAttribute, _) => (rucc_gnu::has_c_attribute, operand),
                (Kind::Builtin, _) => (rucc_gnu::has_builtin, operand),
                (Kind::Feature, _) => (rucc_gnu::has_feature, operand),
                (Kind::Extension, _) => (rucc_gnu::has_extension, operand),
            };
        has(name, target, self.setup.predefined.gnuc.major)
    }

    /// Makes the value of `defined NAME` or `defined(NAME)`.
    pub(super) fn answer_defined(&mut self, operator: Token) -> Step {
        let is_enclosed = self.open_parenthesis()?;
        let name = self.next()?.and_then(|token| token.word());
        let is_closed = !is_enclosed || self.next()?.is_some_and(|token| token.is(Punct::RParen));
        if name.is_none() || !is_closed {
            self.complain(operator.report_span(), "`defined` without a macro name");
        }
        let is_defined = name.and_then(|name| self.macros.place(name)).is_some();
        let value = if is_defined { rucc_base::sym::ONE } else { rucc_base::sym::ZERO };
        self.made.push(Token { kind: PpTokenKind::Number, value: Some(value), ..operator });
        Ok(())
    }
}
