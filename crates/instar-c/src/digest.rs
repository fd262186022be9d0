//! Hashes that are the same on every machine and in every release, as fingerprints must be.

use std::fmt;

use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Stands for a sequence of strings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Digest(pub u64);

impl Digest {
    /// Stands for one string.
    pub(crate) fn of(part: impl AsRef<[u8]>) -> Digest {
        Digest::default().with(part)
    }

    /// This sequence and one more string.
    pub(crate) fn with(self, part: impl AsRef<[u8]>) -> Digest {
        Digest(xxh3_64_with_seed(part.as_ref(), self.0))
    }

    /// This sequence and then another.
    pub(crate) fn then(self, other: Digest) -> Digest {
        self.with(other.0.to_le_bytes())
    }
}

impl<T: AsRef<[u8]>> FromIterator<T> for Digest {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Digest {
        parts.into_iter().fold(Digest::default(), Digest::with)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}
