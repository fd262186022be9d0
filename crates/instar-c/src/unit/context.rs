//! The declarations that an item depends on, told from its tokens.
//!
//! A definition that cannot be lowered cannot be compared by meaning. It is known to be unchanged
//! only if its tokens are, and those of every declaration that it reaches by any name.

use rucc_base::Symbol;
use rucc_lex::{Keyword, Punct};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Stream;
use crate::digest::Digest;
use crate::syntax::Item;

/// The items of the tree by the names that they declare.
pub(super) struct Context<'a> {
    stream: &'a Stream<'a>,
    declarers: FxHashMap<Symbol, Vec<(&'a Item, Digest)>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(stream: &'a Stream<'a>, items: &'a [Item]) -> Context<'a> {
        let tokens = &stream.tokens;
        let mut declarers = FxHashMap::<_, Vec<_>>::default();
        for item in items.iter().filter(|item| stream.in_tree(item.tokens.start)) {
            let head = item.tokens.start..item.code;
            let has_labels = head.clone().any(|at| tokens.keyword(at) == Some(Keyword::Enum))
                && head.clone().any(|at| tokens.is(at, Punct::LBrace));
            let inner = head.clone().filter(|&at| has_labels || tokens.is(at + 1, Punct::LBrace));
            let names = item
                .declarators
                .iter()
                .map(|d| d.name)
                .chain(inner.filter_map(|at| tokens.identifier(at)));
            let digest = stream.digest(head);
            names.for_each(|name| declarers.entry(name).or_default().push((item, digest)));
        }
        Context { stream, declarers }
    }

    /// Stands for the declarations that `item` reaches, in any order.
    pub(super) fn of(&self, item: &Item) -> Digest {
        let (mut pending, mut digests) = (vec![item.tokens.clone()], FxHashSet::default());
        let mut met = vec![false; self.stream.interner().len()];
        while let Some(tokens) = pending.pop() {
            let names = self.stream.tokens.identifiers(tokens);
            let fresh =
                names.filter(|name| !std::mem::replace(&mut met[name.raw() as usize], true));
            for &(declarer, digest) in fresh.filter_map(|name| self.declarers.get(&name)).flatten()
            {
                pending
                    .extend(digests.insert(digest).then_some(declarer.tokens.start..declarer.code));
            }
        }
        Digest(digests.iter().fold(0, |sum: u64, digest| sum.wrapping_add(digest.0)))
    }
}
