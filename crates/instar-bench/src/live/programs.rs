//! The programs that are measured. Each Lua version does the same work on integers, in the way
//! that is fastest in Lua: with locals and numeric `for` loops.

pub(super) struct Pair {
    pub(super) name: &'static str,
    pub(super) w: &'static str,
    pub(super) lua: &'static str,
}

pub(super) const PAIRS: [Pair; 3] = [
    Pair {
        name: "Collatz steps (branches, division)",
        w: "Long start = 1, n, steps = 0;
            while (start <= 150000) {
              n := start;
              while (n != 1) {
                if (n % 2 == 0) { n := n / 2 } else { n := 3 * n + 1 }
                steps := steps + 1
              }
              start := start + 1
            }
            output steps",
        lua: "local steps = 0
            for start = 1, 150000 do
              local n = start
              while n ~= 1 do
                if n % 2 == 0 then n = n // 2 else n = 3 * n + 1 end
                steps = steps + 1
              end
            end
            print(steps)",
    },
    Pair {
        name: "Sieve of primes (array writes)",
        w: "Int crossed[100000] = 0, round = 1, i, j, primes = 0;
            while (round <= 100) {
              i := 2;
              while (i <= 100000) {
                if (crossed[i] != round) {
                  primes := primes + 1;
                  j := i + i;
                  while (j <= 100000) { crossed[j] := round; j := j + i }
                }
                i := i + 1
              }
              round := round + 1
            }
            output primes",
        lua: "local crossed, primes = {}, 0
            for i = 1, 100000 do crossed[i] = 0 end
            for round = 1, 100 do
              for i = 2, 100000 do
                if crossed[i] ~= round then
                  primes = primes + 1
                  for j = i + i, 100000, i do crossed[j] = round end
                end
              end
            end
            print(primes)",
    },
    Pair {
        name: "Matrix product (array reads)",
        w: "Long a[90000] = 0, i = 1, j, k, sum = 0;
            while (i <= 90000) { a[i] := i % 17; i := i + 1 }
            i := 0;
            while (i < 300) {
              j := 1;
              while (j <= 300) {
                k := 0;
                while (k < 300) { sum := sum + a[i * 300 + k + 1] * a[k * 300 + j]; k := k + 1 }
                j := j + 1
              }
              i := i + 1
            }
            output sum",
        lua: "local a, sum = {}, 0
            for i = 1, 90000 do a[i] = i % 17 end
            for i = 0, 299 do
              for j = 1, 300 do
                for k = 0, 299 do sum = sum + a[i * 300 + k + 1] * a[k * 300 + j] end
              end
            end
            print(sum)",
    },
];

/// A server that counts each request in an array, and keeps a total under this name.
pub(super) fn server(total: &str, elements: u32) -> String {
    format!(
        "Int key, seen[{elements}] = 0; Long {total} = 0;
         while (1) {{
           input key;
           seen[key] := seen[key] + 1;
           {total} := {total} + seen[key];
           output {total}
         }}"
    )
}
