//! The names of the proof rules' cases.

use std::fmt;

macro_rules! cases {
    ($($case:ident $name:literal $origin:literal $meaning:literal)*) => {
        /// A case of a proof rule. It displays as `rule/case`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Case {
            $(#[doc = concat!("`", $name, "` (", $origin, "): ", $meaning, ".")] $case,)*
        }

        impl Case {
            /// Every case.
            pub const ALL: &[Case] = &[$(Case::$case),*];

            /// Its number in the paper's definition; or else `added`, if it is a correction, or
            /// `extended`, if it derives what the paper's rules cannot.
            pub fn origin(self) -> &'static str {
                match self { $(Case::$case => $origin,)* }
            }
        }

        impl fmt::Display for Case {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(Case::$case => $name,)* })
            }
        }
    };
}

cases! {
    ValueSame "value/same" "base 1" "the same simple statement"
    ValueInput "value/input" "base 2a" "two inputs into other variables"
    ValueIf "value/if" "1b" "one condition, and branches that compute it alike"
    ValueWhile "value/while" "1c" "one condition, and bodies that compute its imports alike"
    ValueUntouched "value/untouched" "1d" "neither side defines it"
    ValueSequence "value/sequence" "2a" "both last statements define it alike, from like imports"
    ValueUnrelated "value/unrelated" "2b" "last statements that do not define it are dropped"
    ValueMoved "value/moved-across-if" "2c" "what precedes an `if` is judged with each branch"
    ValueInitial "value/initial" "added" "it is declared alike, so it starts alike"

    TerminationSame "termination/same" "base 1" "the same simple statement"
    TerminationInput "termination/input" "base 2" "two inputs into variables of one type"
    TerminationExpression "termination/expression" "base 3" "one expression, written or stored safely"
    TerminationEmptyIf "termination/empty-if" "1b i" "one condition, and only `skip` in the branches"
    TerminationIf "termination/if" "1b ii" "one condition, and branches that end alike"
    TerminationWhile "termination/while" "1c" "one condition, and bodies that end and decide alike"
    TerminationSequence "termination/sequence" "2a" "the last statements end alike, on like values"
    TerminationSkip "termination/skip" "2b" "a last `skip` is dropped"
    TerminationDuplicate "termination/duplicate" "2c" "a last statement that has passed before is dropped"
    TerminationSwap "termination/swap" "2d" "the last two statements are exchanged"
    TerminationExtra "termination/extra" "extended" "a last statement that cannot crash or hang is dropped"
    TerminationReorder "termination/reorder" "extended" "all that may stop either side has a counterpart"
    TerminationFission "termination/fission" "extended" "the same, where loops are split or fused"
    TerminationCounterpart "termination/counterpart" "extended" "the other side runs the same risk on the same values"
    TerminationCounted "termination/counted" "extended" "a loop steps by one towards a fixed bound"

    OutputSame "output/same" "1a ii" "the same `output`"
    OutputIf "output/if" "1b" "one condition, and branches that write alike"
    OutputWhile "output/while" "1c" "one condition, and bodies that write, end and decide alike"
    OutputSilent "output/silent" "1a i, 1d" "neither side writes"
    OutputSequence "output/sequence" "2a" "the last statements write alike, are reached alike and get like values"
    OutputUnrelated "output/unrelated" "2b" "last statements that do not write are dropped"
}

impl Case {
    /// Whether it goes beyond the paper's rules.
    pub fn is_extended(self) -> bool {
        self.origin() == "extended"
    }
}
