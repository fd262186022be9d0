//! The options that are known to leave the meaning of a correct program as it is.
//!
//! An option that is neither here nor understood by [`Dialect`](super::Dialect) is named in the
//! report, so a gap in these lists costs a note and never a proof.

/// Options whose value is the next word.
const WITH_VALUE: [&str; 17] = [
    "--param",
    "--serialize-diagnostics",
    "-L",
    "-MF",
    "-MJ",
    "-MQ",
    "-MT",
    "-T",
    "-Xassembler",
    "-Xlinker",
    "-aux-info",
    "-dumpbase",
    "-dumpbase-ext",
    "-dumpdir",
    "-l",
    "-o",
    "-z",
];

/// Patterns, in which a last `*` stands for anything. `-fno-x` and `-mno-x` go by `-fx` and `-mx`.
const PATTERNS: &str = "
    -- -c -S -E -o* -pipe -v -w -W* -pedantic* --pedantic* -g* -M* -save-temps* -p -pg -Qunused-*
    -L* -l* -shared* -static* -rdynamic -pie -no-pie -nostdlib -nostartfiles -nodefaultlibs -s
    -no-canonical-prefixes -emit-pch --param=* --coverage -fuse-* -fsyntax-only -fpch-*

    -fdiagnostics-* -fcolor-diagnostics -fansi-escape-codes -fmessage-length=* -fmax-errors=*
    -ferror-limit=* -fanalyzer* -fshow-* -fdump-* -fstack-usage -ftime-* -fverbose-asm -fident
    -frecord-* -frandom-seed=* -fdebug-* -fdwarf* -fvar-tracking* -feliminate-* -fworking-directory
    -ffile-prefix-map=* -fmacro-prefix-map=* -fcanonical-system-headers -fintegrated-as -faddrsig

    -flto* -ffat-lto-objects -fomit-frame-pointer -momit-leaf-frame-pointer -finline* -funroll-*
    -ftree-* -fipa-* -fvectorize -fslp-vectorize -falign-* -fjump-tables -fconserve-stack -fgcse*
    -foptimize-sibling-calls -freorder-* -fschedule-* -fpartial-inlining -fmerge-* -fpeel-loops
    -ftoplevel-reorder -funit-at-a-time -fstrength-reduce -fexpensive-optimizations -fprofile-*
    -ftest-coverage -ffunction-sections -fdata-sections -fplt -fsemantic-interposition
    -fzero-initialized-in-bss -ftls-model=* -funwind-tables -fasynchronous-unwind-tables
    -fvisibility-inlines-hidden -fbuiltin* -fallow-store-data-races -ffixed-* -fstack-reuse=*

    -fstrict-aliasing -fstrict-overflow -fwrapv* -fdelete-null-pointer-checks -fstrict-flex-arrays*
    -faggressive-loop-optimizations -fdollars-in-identifiers -fpermissive
    -fstack-clash-protection -fstack-check* -fzero-call-used-regs=* -fpatchable-function-entry=*
    -fsanitize-* -ffp-contract=off -fexcess-precision=standard -freg-struct-return

    -mtune=* -mcmodel=* -mred-zone -mindirect-branch* -mfunction-return=* -mretpoline* -mharden-sls=*
    -mpreferred-stack-boundary=* -mstack-* -mstackrealign -mskip-rax-setup -mfentry -mrecord-mcount
    -mnop-mcount -maccumulate-outgoing-args -mregparm=* -m80387 -mfp-ret-in-387 -m3dnow -mfpmath=sse
    -mlittle-endian -moutline-atomics -mbranch-protection=* -mthumb-interwork -mlong-calls -mfix-*
    -mabi=lp64 -mabi=lp64d -mabi=aapcs* -mrelax -mtls-dialect=* -mmacosx-version-min=*
";

/// Whether this is such an option, and takes the next word with it.
pub(super) fn takes_value(option: &str) -> bool {
    WITH_VALUE.contains(&option)
}

pub(super) fn is_harmless(option: &str) -> bool {
    static PARSED: std::sync::LazyLock<Vec<&str>> =
        std::sync::LazyLock::new(|| PATTERNS.split_whitespace().collect());
    let positive = option.replacen("-fno-", "-f", 1).replacen("-mno-", "-m", 1);
    PARSED.iter().any(|pattern| match pattern.strip_suffix('*') {
        Some(start) => positive.starts_with(start),
        None => positive == *pattern,
    })
}
