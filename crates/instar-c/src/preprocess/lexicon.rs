//! What all units share: one symbol for each spelling, and each file lexed once.
//!
//! Files are known by their content, so a lexicon is right for any version of any tree. The number
//! of a symbol depends on which thread came first, and never leaves the preprocessor.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use rucc_base::{Interner, Symbol};
use rucc_diag::SourceBytes;
use rucc_lex::{Options, PpToken};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::text::{Lexed, Text};
use crate::memo::Memo;

/// How many main files are kept. One is seldom read again but at once, for the other version.
const RECENT: usize = 16;

/// The words and the lexed files that preprocessors have met.
#[derive(Debug, Default)]
pub(crate) struct Lexicon {
    words: RwLock<Interner>,
    headers: Memo<u128, Arc<Text>>,
    recent: Mutex<VecDeque<(u128, Arc<Text>)>>,
    /// The macros of each compiler, by a description of it.
    pub(super) predefined: Memo<String, SourceBytes>,
}

impl Lexicon {
    /// The spellings. No symbol can be added while they are held.
    pub(super) fn words(&self) -> RwLockReadGuard<'_, Interner> {
        self.words.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn symbol(&self, spelling: &str) -> Symbol {
        let known = self.words().find(spelling);
        known.unwrap_or_else(|| {
            self.words.write().unwrap_or_else(PoisonError::into_inner).intern(spelling)
        })
    }

    /// A file that many units may read.
    pub(super) fn header(&self, bytes: &[u8], options: Options) -> Arc<Text> {
        self.headers.get(key(bytes, options), || self.text(bytes, options))
    }

    /// The file that a unit starts at.
    pub(super) fn main(&self, bytes: &[u8], options: Options) -> Arc<Text> {
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let key = key(bytes, options);
        let known = recent().iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone());
        known.unwrap_or_else(|| {
            let (text, mut recent) = (self.text(bytes, options), recent());
            recent.truncate(RECENT - 1);
            recent.push_front((key, text.clone()));
            text
        })
    }

    /// The tokens of a scrap that a macro has made.
    pub(super) fn tokens(&self, scrap: &str) -> Vec<PpToken> {
        let Lexed { words, mut tokens, .. } = Lexed::new(scrap.as_bytes(), Options::new());
        for token in &mut tokens {
            token.value = token.value.map(|own| self.symbol(words.resolve(own)));
        }
        tokens
    }

    fn text(&self, bytes: &[u8], options: Options) -> Arc<Text> {
        let lexed = Lexed::new(bytes, options);
        let mut words = self.words.write().unwrap_or_else(PoisonError::into_inner);
        let own = (0..lexed.words.len() as u32).map(Symbol::from_raw);
        let shared: Vec<_> = own.map(|own| copy(own, &lexed.words, &mut words)).collect();
        drop(words);
        Text::new(lexed, |own| shared[own.raw() as usize]).into()
    }
}

/// A symbol of one interner in another.
pub(super) fn copy(symbol: Symbol, from: &Interner, to: &mut Interner) -> Symbol {
    let (text, bytes) = (from.resolve(symbol), from.resolve_bytes(symbol));
    // The two are one unless a literal is no UTF-8.
    if std::ptr::eq(text.as_bytes(), bytes) { to.intern(text) } else { to.intern_bytes(bytes) }
}

fn key(bytes: &[u8], options: Options) -> u128 {
    let switches = [options.trigraphs, options.line_comments, options.digit_separators];
    xxh3_128_with_seed(bytes, switches.into_iter().fold(0, |all, on| all << 1 | u64::from(on)))
}
