//! Arithmetic on words of up to 64 bits.

/// All ones in a word of this width.
pub fn mask(width: u8) -> u64 {
    u64::MAX >> (64 - width)
}

/// The word that gives 1 when multiplied by `odd`, by Newton's method.
pub fn inverse(odd: u64) -> Option<u64> {
    let refine = |guess: u64, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess)));
    (odd % 2 == 1).then(|| (0..5).fold(odd, refine))
}

/// The highest bit of a word of this width.
pub fn sign_bit(width: u8) -> u64 {
    1 << (width - 1)
}

/// The signed number that a word of this width stands for.
pub fn signed_value(width: u8, value: u64) -> i64 {
    (value << (64 - width)) as i64 >> (64 - width)
}
