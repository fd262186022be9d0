//! What has been found out about new layouts. Thousands of functions may ask about one.

use std::sync::{Arc, OnceLock};

use super::records::Fields;
use super::successors::Succession;
use crate::callees::Memo;

/// The answers for one pair of versions.
#[derive(Default)]
pub(crate) struct Layouts {
    /// By record.
    pub(super) fields: Memo<Arc<Fields>>,
    /// By the record and how it is declared.
    pub(super) stragglers: Memo<Option<String>>,
    /// Those of labels, in all the code around the change.
    pub(super) successions: OnceLock<Vec<Succession>>,
}
