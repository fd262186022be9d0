//! Every rewrite keeps the value that the interpreter's arithmetic gives.

mod pool;
mod world;

use instar_ir::Type;

use super::{Op, Substitution, Term};
pub(crate) use pool::{Pool, Value, WORLDS};

fn check(pool: &mut Pool, Value { term, ty, expected }: Value, seed: u64) {
    let canonical = |bits| if ty.is_float() { ty.pattern(ty.real(bits)) } else { bits };
    let found = pool.worlds.each_mut().map(|world| canonical(world.value(&pool.graph, term)));
    assert_eq!(found, expected.map(canonical), "seed {seed}: {:?}", pool.graph.op(term));
}

fn truths(pool: &mut Pool, condition: Term) -> [bool; WORLDS] {
    pool.worlds.each_mut().map(|world| world.value(&pool.graph, condition) != 0)
}

#[test]
fn normal_forms_keep_their_values() {
    for seed in 0..6000 {
        let mut pool = Pool::new(seed);
        for _ in 0..40 {
            let value = pool.compute();
            check(&mut pool, value, seed);
        }
    }
}

#[test]
fn reads_see_the_right_writes() {
    for seed in 0..1500 {
        let mut pool = Pool::new(seed);
        for _ in 0..12 {
            pool.compute();
            let read = pool.access();
            check(&mut pool, read, seed);
            let term = pool.graph.expand_load(read.term).unwrap_or(read.term);
            check(&mut pool, Value { term, ..read }, seed);
        }
    }
}

#[test]
fn substitution_keeps_the_value_where_the_binding_holds() {
    for seed in 0..1000 {
        let mut pool = Pool::new(seed);
        let values: Vec<_> = (0..12).flat_map(|_| [pool.compute(), pool.access()]).collect();
        let mut given = pool.worlds[0].given.clone();
        given.retain(|&(term, _)| {
            matches!(pool.graph.op(term), Op::Symbol(_)) && pool.random.bool()
        });
        let graph = &mut pool.graph;
        let mut bindings: Substitution = given
            .iter()
            .map(|&(term, value)| (term, graph.constant(graph.width(term), value)))
            .collect();
        for value in values.into_iter().filter(|value| !value.ty.is_float()) {
            let image = bindings.apply(graph, value.term);
            assert_eq!(pool.worlds[0].value(graph, image), value.expected[0], "seed {seed}");
        }
    }
}

#[test]
fn simplifying_under_a_condition_is_right_where_it_holds() {
    for seed in 0..2000 {
        let mut pool = Pool::new(seed);
        for _ in 0..20 {
            pool.compute();
            let [(a, a_holds), (b, b_holds), (c, _)] = [(); 3].map(|()| pool.condition());
            let value = pool.operand(Type::INT);
            let (either, care) = (pool.graph.or(a, b), pool.graph.without(c, b));
            let (restricted, term) =
                (pool.graph.restrict(either, care), pool.graph.resolve(value.term, care));
            let (cares, restricted) = (truths(&mut pool, care), truths(&mut pool, restricted));
            for w in (0..WORLDS).filter(|&w| cares[w]) {
                assert_eq!(restricted[w], a_holds[w] || b_holds[w], "seed {seed}");
                assert_eq!(
                    pool.worlds[w].value(&pool.graph, term),
                    value.expected[w],
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn what_is_found_the_same_is_the_same() {
    let mut shown = 0;
    for seed in 0..1000 {
        let mut pool = Pool::new(seed);
        for _ in 0..8 {
            pool.compute();
            pool.access();
            let ([a, b], [x, y]) =
                ([(); 2].map(|()| pool.memory()), [(); 2].map(|()| pool.operand(Type::INT)));
            let (same, alike) =
                (pool.graph.equal(a.term, b.term), pool.graph.alike(x.term, y.term));
            let (same, alike) = (truths(&mut pool, same), truths(&mut pool, alike));
            for w in 0..WORLDS {
                let mut written = a.written[w].keys().chain(b.written[w].keys());
                assert!(
                    !same[w] || written.all(|&at| a.byte(w, at) == b.byte(w, at)),
                    "seed {seed}"
                );
                assert!(!alike[w] || x.expected[w] == y.expected[w], "seed {seed}");
                shown += usize::from(same[w] && a.term != b.term);
            }
        }
    }
    assert!(shown > 100, "only {shown} different memories were shown to be equal");
}
