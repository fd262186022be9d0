//! What has been found out about this machine by reading its headers. It holds for every tree.

use std::sync::Arc;

use rucc_base::Interner;
use rucc_lex::{Keyword, Keywords, PpToken, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digest::Digest;
use crate::memo::Memo;
use crate::preprocess::{Macros, Token};
use crate::syntax::Tokens;

/// The answers, by the text that asks for each.
#[derive(Debug, Default)]
pub(super) struct Probes {
    pub declared: Memo<Digest, Arc<Declared>>,
    /// Whether a script's trial program compiles.
    pub trials: Memo<Digest, bool>,
}

/// What some headers declare, in capitals.
#[derive(Debug, Default)]
pub(super) struct Declared {
    pub names: FxHashSet<String>,
    /// Those of them that name types.
    pub types: FxHashSet<String>,
    /// The words between the braces of each structure.
    pub structures: FxHashMap<String, FxHashSet<String>>,
}

impl Declared {
    pub(super) fn of(
        tokens: &[Token],
        words: &Interner,
        keywords: &Keywords,
        macros: &Macros,
    ) -> Declared {
        let mut declared = Declared::default();
        let capitals = |word| words.resolve(word).to_uppercase();
        let plain: Vec<PpToken> = tokens.iter().map(|token| token.to_pp()).collect();
        let tokens = Tokens::new(&plain, keywords);
        declared.names.extend(macros.names().iter().map(|name| name.to_uppercase()));
        for item in tokens.items() {
            let names = item.declarators.iter().map(|declarator| capitals(declarator.name));
            declared.types.extend(names.clone().filter(|_| item.storage == Some(Keyword::Typedef)));
            declared.names.extend(names);
        }
        for at in (0..plain.len()).filter(|&at| tokens.is_tag_keyword(at)) {
            let Some(open) = (at + 1..at + 3).find(|&open| tokens.is(open, Punct::LBrace)) else {
                continue;
            };
            let words = tokens.identifiers(open..tokens.after(open)).map(capitals);
            match tokens.identifier(at + 1) {
                _ if tokens.keyword(at) == Some(Keyword::Enum) => declared.names.extend(words),
                Some(tag) => declared.structures.entry(capitals(tag)).or_default().extend(words),
                None => {}
            }
        }
        declared
    }
}
