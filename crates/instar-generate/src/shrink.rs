//! Makes a failing pair of programs small enough to read.

use crate::tree::{Program, Statement};

/// Removes statements, and opens blocks, for as long as the pair `fails`.
pub fn shrink(mut pair: [Program; 2], fails: impl Fn(&[Program; 2]) -> bool) -> [Program; 2] {
    while let Some(smaller) = smaller_pairs(&pair).into_iter().find(&fails) {
        pair = smaller;
    }
    pair
}

/// The pair with one cut: at a statement that both programs have, or else in either alone.
fn smaller_pairs([old, new]: &[Program; 2]) -> Vec<[Program; 2]> {
    let (old_cuts, new_cuts) = (cuts(old), cuts(new));
    let mut pairs = Vec::new();
    for (cut, smaller) in &old_cuts {
        let alike = new_cuts.iter().filter(|(other, _)| other == cut);
        pairs.extend(alike.map(|(_, other)| [smaller.clone(), other.clone()]));
    }
    pairs.extend(old_cuts.into_iter().map(|(_, smaller)| [smaller, new.clone()]));
    pairs.extend(new_cuts.into_iter().map(|(_, smaller)| [old.clone(), smaller]));
    pairs
}

/// A statement without its blocks, and which of those took its place.
type Cut = (Statement, Option<usize>);

fn cuts(program: &Program) -> Vec<(Cut, Program)> {
    let sites =
        (0..program.size()).flat_map(|site| [None, Some(0), Some(1)].map(|kept| (site, kept)));
    let cut = |(site, kept): (usize, Option<usize>)| {
        let mut smaller = program.clone();
        let (block, index) = smaller.site(site);
        let mut removed = block.remove(index);
        if let Some(kept) = kept {
            block.splice(index..index, removed.blocks().get(kept)?.clone());
        }
        removed.blocks().iter_mut().for_each(Vec::clear);
        Some(((removed, kept), smaller))
    };
    sites.filter_map(cut).collect()
}
