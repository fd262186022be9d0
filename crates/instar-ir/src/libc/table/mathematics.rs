//! `math.h`, `fenv.h` and the functions on integers. `pure.rs` computes the values.

use super::notation::*;

rows! {
    abs | labs | llabs | imaxabs(Int) -> Value: Computes, Is(Magnitude);
    ffs | ffsl | ffsll(Int) -> Value: Computes;
    htons | ntohs | htonl | ntohl(Int) -> Value: Computes;
    __builtin_bswap16 | __builtin_bswap32 | __builtin_bswap64(Int) -> Value: Computes;

    fabs | fabsf(Real) -> Value: Computes, Is(Magnitude);
    ceil | ceilf | floor | floorf | round | roundf | trunc | truncf(Real) -> Value: Computes;
    rint | rintf | nearbyint | nearbyintf | logb | logbf(Real) -> Value: Computes;
    lround | llround | lrint | llrint | lroundf | lrintf(Real) -> Value: Computes;
    isnan | __isnan | __isnanf | isinf | finite(Real) -> Value: Computes;
    atan | atanf | tanh | tanhf | asinh | asinhf(Real) -> Value: Computes;
    cbrt | cbrtf | erf | erff(Real) -> Value: Computes;
    copysign | copysignf | fmax | fmaxf | fmin | fminf(Real, Real) -> Value: Computes;
    fma | fmaf(Real, Real, Real) -> Value: Computes;

    sqrt | sqrtf | erfc | erfcf | tgamma | tgammaf(Real) -> Value or Errno: Computes;
    sin | sinf | cos | cosf | tan | tanf(Real) -> Value or Errno: Computes;
    asin | asinf | acos | acosf(Real) -> Value or Errno: Computes;
    sinh | sinhf | cosh | coshf | acosh | acoshf | atanh | atanhf(Real) -> Value or Errno: Computes;
    exp | expf | exp2 | exp2f | expm1 | expm1f(Real) -> Value or Errno: Computes;
    log | logf | log2 | log2f | log10 | log10f | log1p | log1pf(Real) -> Value or Errno: Computes;
    pow | powf | hypot | hypotf | atan2 | atan2f(Real, Real) -> Value or Errno: Computes;
    fmod | fmodf | remainder | remainderf(Real, Real) -> Value or Errno: Computes;
    fdim | fdimf | nextafter | nextafterf(Real, Real) -> Value or Errno: Computes;
    ldexp | ldexpf | scalbn | scalbnf(Real, Int) -> Value or Errno: Computes;
    frexp | frexpf | modf | modff(Real, Dest) -> Value: Writes;

    fesetround | feclearexcept | fetestexcept | feraiseexcept(Int) -> Value: FloatEnvironment;
    feenableexcept | fedisableexcept(Int) -> Value or MinusOne: FloatEnvironment;
    fesetenv | feupdateenv(In) -> Value: FloatEnvironment;
    feholdexcept | fegetenv(Edited) -> Value: FloatEnvironment;
    fegetexceptflag | fesetexceptflag(Edited, Int) -> Value: FloatEnvironment;
}
