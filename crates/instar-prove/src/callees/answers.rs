//! What inferences answer, and where the answers are kept.

use std::sync::{Mutex, PoisonError};

use instar_ir::Name;
use rustc_hash::FxHashMap;

/// Where a log call writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Log {
    /// To standard error, which people also read as it is written.
    Terminal,
    /// To a log that is kept.
    Journal,
}

/// Answers that are kept, by function and remaining depth.
pub struct Memo<T>(Mutex<FxHashMap<(Name, u8), T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Memo(Mutex::default())
    }
}

impl<T: Clone> Memo<T> {
    /// The answer for a function at a depth, computed at most once by each thread.
    pub fn get(&self, name: &Name, depth: u8, compute: impl FnOnce() -> T) -> T {
        let table = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = table().get(&(name.clone(), depth)).cloned();
        known.unwrap_or_else(|| {
            let answer = compute();
            table().insert((name.clone(), depth), answer.clone());
            answer
        })
    }
}
