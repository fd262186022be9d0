//! The limits on size and nesting. Each lies well above real use; past one, a file is refused.

/// Bytes in one file.
pub(crate) const FILE_BYTES: u64 = 32 << 20;

/// Brackets open at once, in the text as it is written. The parser allows 256 once it is expanded.
pub(crate) const NESTING: usize = 2_000;

/// Tokens in one expression, and `else` branches in one function. The parser recurses on both.
pub(crate) const CHAIN: usize = 30_000;

/// Elements that a range in an initialiser, such as `[0 ... 255]`, may stand for.
pub(crate) const RANGE: f64 = (1 << 18) as f64;

/// Tokens that the macros of one file may expand to.
pub(crate) const EXPANSION: f64 = 4e6;

/// Tokens that one translation unit may read from its tree, macros expanded.
pub(crate) const UNIT_TOKENS: f64 = 1e7;

/// `#include` lines that one translation unit may follow.
pub(crate) const INCLUSIONS: usize = 50_000;

/// The stack on which a translation unit is compiled. It holds the deepest [`CHAIN`].
pub(crate) const STACK: usize = 512 << 20;
