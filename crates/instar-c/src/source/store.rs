//! The files of repositories by their content, so that each is read once for all revisions.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::file::{Source, Stored};
use super::git::Git;
use super::objects::Objects;
use crate::memo::Memo;

/// The repositories that were read, by the folder that they were read from.
#[derive(Debug, Default)]
pub(crate) struct Store(Memo<PathBuf, Arc<Repository>>);

/// The files that any revision of a repository has.
#[derive(Debug)]
pub(super) struct Repository {
    pub git: Git,
    pub objects: Arc<Objects>,
    files: Mutex<FxHashMap<String, Arc<Source>>>,
}

impl Store {
    pub(super) fn repository(&self, folder: &Path) -> Arc<Repository> {
        self.0.get(folder.to_owned(), || {
            let objects = Objects::new(Git::new(folder)).into();
            Repository { git: Git::new(folder), objects, files: Mutex::default() }.into()
        })
    }
}

impl Repository {
    /// The file that an object is.
    pub(super) fn file(&self, object: &str) -> Arc<Source> {
        let mut files = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        files.get(object).cloned().unwrap_or_else(|| {
            let source = Arc::new(Source::new(Stored::Blob(self.objects.clone(), object.into())));
            files.insert(object.to_owned(), source.clone());
            source
        })
    }
}
