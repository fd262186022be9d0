//! How much stack a proof gets.
//!
//! Terms are followed by recursion, so stacks are deep. That costs only addresses, unless `ulimit -v`
//! counts those. Then each thread gets a share, and a very long function borrows more for a while.

use std::sync::LazyLock;

use instar_ir::Function;

/// What follows the deepest terms that the budgets allow.
const DEEPEST: usize = 1 << 30;

/// What that takes for a short function, and for each statement or block more.
const BASE: usize = 48 << 20;
const PER_STATEMENT: usize = 1 << 10;

/// The part of all addresses that one stack may take, and that those of a pool may.
const ONE_IN: usize = 16;
const ALL_IN: usize = 4;

/// The bytes that this process may address.
static ADDRESSES: LazyLock<usize> = LazyLock::new(|| {
    // Of the systems that have such a limit, only Linux enforces it.
    let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = limits.lines().find_map(|line| line.strip_prefix("Max address space"));
    limit.and_then(|it| it.split_whitespace().next()?.parse().ok()).unwrap_or(usize::MAX)
});

/// The bytes of stack for a thread that proves.
pub fn bytes() -> usize {
    (*ADDRESSES / ONE_IN).clamp(BASE, DEEPEST)
}

/// How many such threads there is room for.
pub fn threads() -> usize {
    (*ADDRESSES / ALL_IN / bytes()).max(1)
}

/// Does some work on these functions with the stack that their length calls for.
pub(crate) fn fitting<T>(
    functions: impl Iterator<Item = impl AsRef<Function>>,
    work: impl FnOnce() -> T,
) -> T {
    let length = |it: &Function| it.blocks.len() + it.statements().count();
    let longest = functions.map(|it| length(it.as_ref())).max().unwrap_or(0);
    let needed = (BASE + PER_STATEMENT * longest).min(DEEPEST);
    if needed <= bytes() { work() } else { stacker::grow(needed, work) }
}
