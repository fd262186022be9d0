static unsigned long state;

static long draw(void) {
    static const long edges[] = {2147483647, -2147483648, 255, 128, 65535, 4294967295, 100, -128};
    state = state * 6364136223846793005u + 1442695040888963407u;
    long bits = state ^ state >> 29;
    switch (state >> 61) {
    case 0: return bits;
    case 1: return edges[bits & 7] + (bits >> 3) % 2;
    case 2: return bits % 300;
    default: return bits % 5 + 1;
    }
}

void note(long value) { printf("note %ld\n", value); }

static void try(long seed, function *f) {
    printf("@%ld\n", seed);
    state = seed;
    for (int call = 0; call < CALLS; call++) {
        long n[18];
        for (int i = 0; i < 18; i++) n[i] = draw();
        int cells[4] = {n[0], n[1], n[2], n[3]};
        struct record r = {n[4], n[5], n[6], {n[7], n[8]}, {n[9], n[10]}};
        total = n[11], mask = n[12];
        for (int i = 0; i < 4; i++) table[i] = draw();
        printf("%ld", f(n[13], n[14], n[15], n[16], n[17] / 4.0, cells, &r));
        for (int i = 0; i < 4; i++) printf(" %d %ld %d", cells[i], table[i], r.bytes[i]);
        printf(" %d %d %d %d %ld %d %d\n", r.count, r.flags, r.level, r.pair.low, r.pair.high, total,
               mask);
    }
}

