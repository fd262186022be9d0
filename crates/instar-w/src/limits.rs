//! How large a program may be. Past a limit the parser refuses it and names the limit.

/// The bytes of a source file.
pub const SOURCE_BYTES: usize = 64 << 20;

/// Blocks within blocks. The links of an `else if` chain do not count.
pub const NESTING: usize = 1_000;

/// Operators, brackets and indices within each other. A sum of `n` terms is `n` deep.
pub const EXPRESSION_DEPTH: usize = 4_000;

/// The elements of all arrays together.
pub const ELEMENTS: u64 = 100_000_000;
