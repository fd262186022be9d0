//! Attributes and pragmas, and what each can do to a program.
//!
//! The lists follow the manuals of gcc and clang. What is on none of them is part of the meaning.

use std::ops::Range;

use instar_ir::Force;
use rucc_base::Interner;
use rucc_lex::{Keyword, Punct, TokenFlags};

use super::{Tokens, spelling};

/// Attributes that bear only on diagnostics, speed or size.
const HARMLESS: &str = "
    acquire_capability always_inline analyzer_noreturn annotate artificial btf_decl_tag btf_type_tag
    capability cdecl cold common counted_by deprecated designated_init diagnose_if
    enum_extensibility error expected_throw externally_visible fallthrough fd_arg fd_arg_read
    fd_arg_write flag_enum
    flatten format format_arg guarded_by hot likely maybe_unused minsize no_address_safety_analysis
    no_icf no_instrument_function no_profile_instrument_function no_sanitize no_sanitize_address
    no_sanitize_coverage no_sanitize_memory no_sanitize_thread no_sanitize_undefined
    no_thread_safety_analysis noclone nocommon nodebug nodiscard noinline noipa nonstring noplt
    nothrow null_terminated_string_arg release_capability requires_capability retain sentinel
    stack_protect strict_flex_array tainted_args tls_model unavailable uninitialized unlikely unused
    used warn_if_not_aligned warn_unused warn_unused_result warning";

/// Attributes that show in types, in the lowered code or in the traits of a definition.
const MODELLED: &str = "
    alias aligned cleanup constructor destructor gcc_struct mode ms_struct packed returns_twice
    scalar_storage_order section transparent_union vector_size visibility weak weakref";

const PURITIES: &str = "const pure reproducible unsequenced";

const PROMISES: &str = "
    access alloc_align alloc_size assume assume_aligned leaf malloc noescape nonnull
    nonnull_if_nonzero noreturn returns_nonnull";

/// Pragmas that bear only on diagnostics, speed or size, or that the front end carries out.
const SETTLED_PRAGMAS: &str = "
    comment coverity dependency deprecated diag_default diag_suppress diagnostic endregion error
    final hdrstop ident intrinsic mark message ms_struct nounroll novector once pack poison
    pop_macro push_macro region scalar_storage_order system_header unroll visibility warning";

/// Pragmas that bear on how all later functions are compiled.
const OPTIONS: &str = "
    CX_LIMITED_RANGE FENV_ACCESS FENV_ROUND FLOAT_CONST_DECIMAL64 FP_CONTRACT float_control fp
    optimize target";

fn is_among(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == word)
}

/// An attribute or qualifier as it is written.
#[derive(Clone)]
pub(crate) struct Annotation {
    /// Its name, without the underscores around it.
    pub name: String,
    /// Its name and its arguments.
    pub text: String,
    pub token: usize,
}

impl Annotation {
    /// What it can do that nothing else shows.
    pub(crate) fn force(&self) -> Option<Force> {
        match &*self.name {
            "may_alias" => Some(Force::Licence),
            "restrict" => Some(Force::Promise),
            name if is_among(HARMLESS, name) || is_among(MODELLED, name) => None,
            name if is_among(PURITIES, name) => Some(Force::Purity),
            name if is_among(PROMISES, name) => Some(Force::Promise),
            _ => Some(Force::Meaning),
        }
    }
}

/// What a pragma does, with its text where that matters.
pub(crate) enum Pragma {
    /// Nothing that is not seen otherwise.
    Settled,
    /// It sets an option of the compiler.
    Option(String),
    /// It saves the options.
    Push,
    /// It restores them.
    Pop,
    /// It clears them.
    Reset,
    /// Anything.
    Unmodelled(String),
}

impl Tokens<'_> {
    /// The attributes and the `restrict` qualifiers among some tokens.
    pub(crate) fn annotations(&self, within: Range<usize>, names: &Interner) -> Vec<Annotation> {
        let mut all = Vec::new();
        for at in within {
            let list = match self.keyword(at) {
                Some(Keyword::Attribute) => at + 2,
                None if self.is(at, Punct::LBracket) && self.is(at + 1, Punct::LBracket) => at + 1,
                Some(Keyword::Restrict) => {
                    all.push(Annotation {
                        name: "restrict".into(),
                        text: "restrict".into(),
                        token: at,
                    });
                    continue;
                }
                _ => continue,
            };
            let (mut at, end) = (list + 1, self.closer(list).unwrap_or(list));
            while at < end {
                // A word before `::` only says whose attribute it is.
                let is_prefix =
                    matches!(self.punct(at + 1), Some(Punct::ColonColon | Punct::Colon));
                let next = self.after(at + usize::from(self.is(at + 1, Punct::LParen)));
                if let Some(word) = self.word(at).filter(|_| !is_prefix) {
                    let name = names.resolve(word).trim_matches('_').to_owned();
                    let text = name.clone() + &self.spell(at + 1..next, names).concat();
                    all.push(Annotation { name, text, token: at });
                }
                at = next;
            }
        }
        all
    }

    /// The pragma that starts at a token, if one does.
    pub(crate) fn pragma(&self, start: usize, names: &Interner) -> Option<Pragma> {
        if !self.is(start, Punct::Hash) {
            return None;
        }
        let starts_line = |&at: &usize| self.all[at].flags.has(TokenFlags::START_OF_LINE);
        let end = (start + 1..self.all.len()).find(starts_line).unwrap_or(self.all.len());
        let words = self.spell(start + 1..end, names);
        let is_vendor = |word: &&String| matches!(word.as_str(), "GCC" | "clang" | "STDC");
        let text = format!("#{}", words.join(" "))
            .replace(" (", "(")
            .replace("( ", "(")
            .replace(" )", ")");
        Some(match words.iter().skip(1).find(|word| !is_vendor(word)).map(String::as_str) {
            None => Pragma::Settled,
            Some("push_options") => Pragma::Push,
            Some("pop_options") => Pragma::Pop,
            Some("reset_options") => Pragma::Reset,
            Some(word) if is_among(SETTLED_PRAGMAS, word) => Pragma::Settled,
            Some(word) if is_among(OPTIONS, word) => Pragma::Option(text),
            Some(_) => Pragma::Unmodelled(text),
        })
    }

    fn spell(&self, tokens: Range<usize>, names: &Interner) -> Vec<String> {
        let spell = |token| String::from_utf8_lossy(spelling(token, names)).into_owned();
        self.all.get(tokens).unwrap_or_default().iter().map(spell).collect()
    }
}
