//! The functions of the C library whose result depends on their scalar arguments alone.
//!
//! The values are those of the host's libm, which is what the program would get.

use crate::Type;

/// A function of `math.h`, `abs`, `ffs` or a byte swap. All its parameters have one type.
#[derive(Clone, Copy, Debug)]
pub struct PureFunction {
    /// The type of its parameters and of its result.
    pub ty: Type,
    operation: Operation,
}

#[derive(Clone, Copy, Debug)]
enum Operation {
    Integer(fn(Type, u64) -> u64),
    Unary(fn(f64) -> f64, fn(f32) -> f32),
    Binary(fn(f64, f64) -> f64, fn(f32, f32) -> f32),
    /// Pure, but with no value that is known to agree with the host's.
    Uncomputed,
}

impl PureFunction {
    /// The function that the C library has under this name, if it is pure.
    pub fn named(name: &str) -> Option<PureFunction> {
        let float = |ty, name| Some(PureFunction { ty, operation: on_floats(name)? });
        on_integers(name)
            .or_else(|| float(Type::Float(64), name))
            .or_else(|| float(Type::Float(32), name.strip_suffix('f')?))
    }

    /// The result for these bit patterns, unless their number is wrong or it is not computed.
    pub fn apply(self, arguments: &[u64]) -> Option<u64> {
        let ty = self.ty;
        let (wide, real) = (ty.bits() == 64, |bits| ty.real(bits));
        Some(ty.pattern(match (self.operation, arguments) {
            (Operation::Integer(f), &[a]) => return Some(ty.wrap(f(ty, a))),
            (Operation::Unary(f, _), &[a]) if wide => f(real(a)),
            (Operation::Unary(_, f), &[a]) => f(real(a) as f32).into(),
            (Operation::Binary(f, _), &[a, b]) if wide => f(real(a), real(b)),
            (Operation::Binary(_, f), &[a, b]) => f(real(a) as f32, real(b) as f32).into(),
            _ => return None,
        }))
    }
}

fn on_integers(name: &str) -> Option<PureFunction> {
    let magnitude: fn(Type, u64) -> u64 = |ty, a| ty.number(a).unsigned_abs() as u64;
    let swapped: fn(Type, u64) -> u64 = |ty, a| a.swap_bytes() >> (64 - ty.bits());
    let lowest: fn(Type, u64) -> u64 = |_, a| u64::from(a.trailing_zeros() + 1) % 65;
    let (ty, operation) = match name.strip_prefix("__builtin_").unwrap_or(name) {
        "abs" => (Type::INT, magnitude),
        "labs" | "llabs" | "imaxabs" => (Type::LONG, magnitude),
        "ffs" => (Type::INT, lowest),
        "ffsl" | "ffsll" => (Type::LONG, lowest),
        "htons" | "ntohs" | "bswap16" => (Type::Unsigned(16), swapped),
        "htonl" | "ntohl" | "bswap32" => (Type::Unsigned(32), swapped),
        "bswap64" => (Type::Unsigned(64), swapped),
        _ => return None,
    };
    Some(PureFunction { ty, operation: Operation::Integer(operation) })
}

fn on_floats(name: &str) -> Option<Operation> {
    macro_rules! method {
        ($arity:ident, $method:ident) => {
            Operation::$arity(f64::$method, f32::$method)
        };
    }
    Some(match name {
        "acos" => method!(Unary, acos),
        "asin" => method!(Unary, asin),
        "atan" => method!(Unary, atan),
        "atan2" => method!(Binary, atan2),
        "cbrt" => method!(Unary, cbrt),
        "ceil" => method!(Unary, ceil),
        "copysign" => method!(Binary, copysign),
        "cos" => method!(Unary, cos),
        "cosh" => method!(Unary, cosh),
        "exp" => method!(Unary, exp),
        "exp2" => method!(Unary, exp2),
        "expm1" => method!(Unary, exp_m1),
        "fabs" => method!(Unary, abs),
        "floor" => method!(Unary, floor),
        "fmax" => method!(Binary, max),
        "fmin" => method!(Binary, min),
        "fmod" => Operation::Binary(|a, b| a % b, |a, b| a % b),
        "hypot" => method!(Binary, hypot),
        "log" => method!(Unary, ln),
        "log10" => method!(Unary, log10),
        "log1p" => method!(Unary, ln_1p),
        "log2" => method!(Unary, log2),
        "nearbyint" | "rint" => method!(Unary, round_ties_even),
        "pow" => method!(Binary, powf),
        "round" => method!(Unary, round),
        "sin" => method!(Unary, sin),
        "sinh" => method!(Unary, sinh),
        "sqrt" => method!(Unary, sqrt),
        "tan" => method!(Unary, tan),
        "tanh" => method!(Unary, tanh),
        "trunc" => method!(Unary, trunc),
        "acosh" | "asinh" | "atanh" | "erf" | "erfc" | "fdim" | "fma" | "logb" | "nextafter"
        | "remainder" | "tgamma" => Operation::Uncomputed,
        _ => return None,
    })
}
