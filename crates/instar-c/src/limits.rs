//! The limits on size and nesting. Each lies well above real use; past one, a file is refused.

/// Bytes in one file.
pub(crate) const FILE_BYTES: u64 = 32 << 20;

/// Brackets or macros that are open at once. The parser allows 256 brackets.
pub(crate) const NESTING: usize = 2_000;

/// Tokens in one expression, and `else` branches in one function. The parser recurses on both.
pub(crate) const CHAIN: usize = 30_000;

/// Elements that a range in an initialiser, such as `[0 ... 255]`, may stand for.
pub(crate) const RANGE: f64 = (1 << 18) as f64;

/// Tokens in one translation unit, with its includes and macros expanded.
pub(crate) const TOKENS: usize = 10_000_000;

/// Tokens and bytes that the preprocessor may move to expand one translation unit.
pub(crate) const WORK: usize = 100_000_000;

/// Files that include one another at once.
pub(crate) const OPEN_FILES: usize = 200;

/// `#include` lines that one translation unit may follow.
pub(crate) const INCLUSIONS: usize = 50_000;

/// The stack on which a translation unit is read. It holds the deepest [`NESTING`].
pub(crate) const STACK: usize = 16 << 20;

/// What is added to that for each link of its longest [`CHAIN`].
pub(crate) const STACK_PER_LINK: usize = 16 << 10;
