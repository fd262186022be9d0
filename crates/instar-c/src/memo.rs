//! A cache that many threads fill.
//!
//! A computation may ask for other keys, but never for its own, and it never calls into rayon: a
//! worker that stole a job while others waited for its answer could wait for itself.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

/// Computes the value of each key once.
#[derive(Debug)]
pub(crate) struct Memo<K, V>(RwLock<FxHashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo(RwLock::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    /// The value of `key`. The map is not locked while it is computed.
    pub(crate) fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        self.known(&key).unwrap_or_else(|| {
            let mut cells = self.0.write().unwrap_or_else(PoisonError::into_inner);
            let cell = Arc::clone(cells.entry(key).or_default());
            drop(cells);
            cell.get_or_init(compute).clone()
        })
    }

    fn known<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(key)?.get().cloned()
    }
}

impl<V: Clone> Memo<Arc<str>, V> {
    /// Like [`Memo::get`], and copies the name only the first time.
    pub(crate) fn of(&self, name: &str, compute: impl FnOnce() -> V) -> V {
        self.known(name).unwrap_or_else(|| self.get(name.into(), compute))
    }
}
