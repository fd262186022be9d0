//! The names of the semantic rules.

use std::fmt;

macro_rules! rules {
    ($($rule:ident $name:literal $meaning:literal)*) => {
        /// A rule of the semantics. It displays as its name in the paper.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Rule {
            $(#[doc = concat!($name, ": ", $meaning, ".")] $rule,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Rule] = &[$(Rule::$rule),*];
        }

        impl fmt::Display for Rule {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Rule::$rule => $name,)* })
            }
        }
    };
}

rules! {
    Var "Var" "a variable gives its value"
    Arr1 "Arr-1" "an element gives its value"
    Arr2 "Arr-2" "a read out of bounds crashes"
    EqT "Eq-T" "two labels are the same"
    EqF "Eq-F" "two labels differ"
    EEval "EEval" "any other expression gives a result and whether it overflowed"
    ECrash "ECrash" "that result is an error"
    EOflow1 "EOflow-1" "the overflow flag takes on that of the result"
    EOflow2 "EOflow-2" "the overflow flag stays set"
    AsScl "As-Scl" "a scalar is assigned"
    AsArr "As-Arr" "an element is assigned"
    AsErr1 "As-Err1" "a write out of bounds crashes"
    AsErr2 "As-Err2" "a value that does not fit a scalar crashes"
    AsErr3 "As-Err3" "a value that does not fit an element crashes"
    IfT "If-T" "the first branch is taken"
    IfF "If-F" "the second branch is taken"
    WhT "Wh-T" "a loop goes round, and its counter goes up"
    WhF "Wh-F" "a loop ends, and its counter is reset"
    Seq "Seq" "a finished statement gives way to the next"
    Crash "Crash" "a crashed program stays as it is for ever"
    In1 "In-1" "a `Long` is read"
    In2 "In-2" "an `Int` is read"
    In3 "In-3" "an input that does not fit an `Int` crashes"
    In4 "In-4" "a label is read"
    In5 "In-5" "an input that is no label crashes"
    In6 "In-6" "the input has run out, which crashes"
    Out1 "Out-1" "an integer is written"
    Out2 "Out-2" "a label is written as its position"
    Out3 "Out-3" "a prompt gives way to its constant"
    AssertT "Assert-T" "an assertion holds (not in the paper)"
    AssertF "Assert-F" "an assertion fails, which crashes (not in the paper)"
}
