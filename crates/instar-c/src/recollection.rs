//! Results of earlier work on a unit, kept for any version in which the unit reads the same.

use std::any::{Any, TypeId};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::configure::Flags;

/// How many results are kept for one subject. Commits are checked in order, a few at a time.
const KEPT: usize = 4;

/// A file, and how it is read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subject {
    pub file: Arc<str>,
    pub label: Arc<str>,
    pub flags: Flags,
    pub has_database: bool,
}

type Results = VecDeque<Arc<dyn Any + Send + Sync>>;

/// The latest results of each kind for each subject.
#[derive(Debug, Default)]
pub(crate) struct Recollection(Mutex<FxHashMap<(TypeId, Subject), Results>>);

impl Recollection {
    /// The latest result that `holds` in the version at hand.
    pub(crate) fn recall<T: Any + Send + Sync>(
        &self,
        subject: &Subject,
        holds: impl Fn(&T) -> bool,
    ) -> Option<Arc<T>> {
        let results = self.with::<T, _>(subject, |results| results.clone());
        results.into_iter().filter_map(|it| it.downcast().ok()).find(|it| holds(it))
    }

    pub(crate) fn keep<T: Any + Send + Sync>(&self, subject: &Subject, result: T) -> Arc<T> {
        let result = Arc::new(result);
        self.with::<T, _>(subject, |results| {
            results.truncate(KEPT - 1);
            results.push_front(result.clone());
        });
        result
    }

    fn with<T: Any, R>(&self, subject: &Subject, work: impl FnOnce(&mut Results) -> R) -> R {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        work(all.entry((TypeId::of::<T>(), subject.clone())).or_default())
    }
}
