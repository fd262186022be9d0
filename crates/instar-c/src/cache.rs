//! What comparisons can share.

use std::sync::{Arc, Mutex, PoisonError};

use crate::Error;
use crate::configure::{Flags, Host};
use crate::preprocess::Lexicon;
use crate::recollection::Recollection;
use crate::source::Store;

/// Files that were skimmed, outlined or lexed, known by their content, and units that were compiled,
/// known by all that they read. Comparisons that are opened with one cache do none of that twice,
/// and give the results that they would give alone.
#[derive(Debug, Default)]
pub struct Cache {
    pub(crate) store: Store,
    lexicon: Arc<Lexicon>,
    machines: Mutex<Vec<Machine>>,
}

/// This machine under one set of the user's options, and what was compiled on it.
pub(crate) type Machine = (Arc<Host>, Arc<Recollection>);

impl Cache {
    pub(crate) fn machine(&self, user: &Flags) -> Result<Machine, Error> {
        let mut machines = self.machines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = machines.iter().find(|(host, _)| host.user() == user) {
            return Ok(known.clone());
        }
        let machine = (Arc::new(Host::new(user, self.lexicon.clone())?), Arc::default());
        machines.push(machine.clone());
        Ok(machine)
    }
}
