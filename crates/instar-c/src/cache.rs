//! What comparisons can share.

use std::sync::Arc;

use crate::preprocess::Lexicon;
use crate::source::Store;

/// Files that were skimmed, outlined or lexed, known by their content. Comparisons that are opened
/// with one cache do none of that twice, and give the results that they would give alone.
#[derive(Debug, Default)]
pub struct Cache {
    pub(crate) store: Store,
    pub(crate) lexicon: Arc<Lexicon>,
}
