//! The conversions of `printf`. One whose text cannot be known, such as `%p`, stops the run.

use crate::Type;
use crate::run::{Access, Stop, Value};

/// The widest field and the greatest precision that are modelled.
const WIDEST: i128 = 4096;

/// What stands between `%` and the conversion's letter.
#[derive(Default)]
struct Specification {
    flags: Vec<u8>,
    width: usize,
    precision: Option<usize>,
    /// The width in bits of an integer argument.
    bits: u8,
}

/// The rest of a format, and the values not yet converted.
struct Cursor<'a> {
    format: &'a [u8],
    values: Values<'a>,
    /// The address of `errno`.
    errno: Value,
    /// Whether compilers may print the format with a function that crashes on a null string.
    may_be_folded: bool,
}

enum Values<'a> {
    Arguments(&'a [Value]),
    /// The address of the next 8-byte cell.
    Cells(Value),
}

impl Access<'_> {
    /// What `printf` makes of a format and its arguments, with `errno` at this address.
    pub fn format(
        &mut self,
        format: Value,
        arguments: &[Value],
        errno: Value,
    ) -> Result<Vec<u8>, Stop> {
        self.render(format, Values::Arguments(arguments), errno)
    }

    /// What `vprintf` makes of a format and a `va_list`.
    pub fn format_list(
        &mut self,
        format: Value,
        list: Value,
        errno: Value,
    ) -> Result<Vec<u8>, Stop> {
        let cells = self.load(list, Type::Pointer);
        self.render(format, Values::Cells(cells), errno)
    }

    /// What `strerror` says of the number at this address.
    pub(super) fn last_error(&mut self, errno: Value) -> Result<String, Stop> {
        Ok(describe_error(self.load(errno, Type::INT).known().ok_or(Stop::MISSING)? as i32))
    }

    fn render(&mut self, format: Value, values: Values<'_>, errno: Value) -> Result<Vec<u8>, Stop> {
        let format = self.string(format, u64::MAX)?;
        let may_be_folded = matches!(&format[..], b"%s" | b"%s\n");
        let (mut cursor, mut text) =
            (Cursor { format: &format, values, errno, may_be_folded }, Vec::new());
        while let Some(byte) = cursor.take(|_| true) {
            if byte == b'%' && cursor.take(|next| next == b'%').is_none() {
                let specification = cursor.specification(self)?;
                text.extend(cursor.convert(self, specification)?);
            } else {
                text.push(byte);
            }
        }
        Ok(text)
    }
}

impl Cursor<'_> {
    fn take(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let (first, rest) = self.format.split_first().filter(|(first, _)| wanted(**first))?;
        self.format = rest;
        Some(*first)
    }

    /// The next value. One of the wrong kind or too narrow has undefined behaviour.
    fn value(&mut self, access: &mut Access<'_>, ty: Type) -> Value {
        match &mut self.values {
            Values::Cells(cell) => access.load(std::mem::replace(cell, cell.plus(8)), ty),
            Values::Arguments(rest) => match rest.split_off_first() {
                Some(v) if v.ty.is_float() == ty.is_float() && v.ty.bits() >= ty.bits() => {
                    v.cast(ty)
                }
                _ => Value::missing(ty),
            },
        }
    }

    fn integer(&mut self, access: &mut Access<'_>, ty: Type) -> Result<i128, Stop> {
        Ok(ty.number(self.value(access, ty).known().ok_or(Stop::MISSING)?))
    }

    /// A width or a precision.
    fn count(&mut self, access: &mut Access<'_>) -> Result<i128, Stop> {
        let mut count = 0;
        if self.take(|byte| byte == b'*').is_some() {
            count = self.integer(access, Type::INT)?;
        }
        while let Some(digit) = self.take(|byte| byte.is_ascii_digit() && count <= WIDEST) {
            count = count * 10 + i128::from(digit - b'0');
        }
        if count.abs() > WIDEST { Err(Stop::UNMODELLED) } else { Ok(count) }
    }

    fn specification(&mut self, access: &mut Access<'_>) -> Result<Specification, Stop> {
        let mut spec = Specification { bits: 32, ..Specification::default() };
        spec.flags.extend(std::iter::from_fn(|| self.take(|byte| b"-+ #0".contains(&byte))));
        let width = self.count(access)?;
        spec.flags.extend((width < 0).then_some(b'-'));
        spec.width = width.unsigned_abs() as usize;
        if self.take(|byte| byte == b'.').is_some() {
            spec.precision = usize::try_from(self.count(access)?).ok();
        }
        while let Some(length) = self.take(|byte| b"hlqjzt".contains(&byte)) {
            spec.bits = if length == b'h' { (spec.bits / 2).max(8) } else { 64 };
        }
        Ok(spec)
    }

    fn convert(&mut self, access: &mut Access<'_>, spec: Specification) -> Result<Vec<u8>, Stop> {
        let letter = self.take(|_| true).ok_or(Stop::UNMODELLED)?;
        Ok(match letter {
            b'd' | b'i' => spec.integer(self.integer(access, Type::Signed(spec.bits))?, letter),
            b'u' | b'o' | b'x' | b'X' => {
                spec.integer(self.integer(access, Type::Unsigned(spec.bits))?, letter)
            }
            b'c' if spec.bits == 32 => {
                spec.pad("", &[self.integer(access, Type::BYTE)? as u8], false)
            }
            b's' if spec.bits == 32 => {
                let limit = spec.precision.map_or(u64::MAX, |precision| precision as u64);
                let address = self.value(access, Type::Pointer);
                match address.is_null() {
                    true if self.may_be_folded => return Err(Stop::UNMODELLED),
                    // Undefined, but glibc prints a placeholder if all of that fits.
                    true => spec.pad("", if limit < 6 { b"" } else { b"(null)" }, false),
                    false => spec.pad("", &access.string(address, limit)?, false),
                }
            }
            b'm' if !spec.has(b'#') => {
                let mut text = access.last_error(self.errno)?.into_bytes();
                text.truncate(spec.precision.unwrap_or(usize::MAX));
                spec.pad("", &text, false)
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' if !spec.has(b'#') => {
                let bits = self.value(access, Type::Float(64)).known().ok_or(Stop::MISSING)?;
                spec.real(f64::from_bits(bits), letter)
            }
            _ => return Err(Stop::UNMODELLED),
        })
    }
}

impl Specification {
    fn has(&self, flag: u8) -> bool {
        self.flags.contains(&flag)
    }

    fn sign(&self, negative: bool) -> &'static str {
        match (negative, self.has(b'+'), self.has(b' ')) {
            (true, ..) => "-",
            (_, true, _) => "+",
            (.., true) => " ",
            _ => "",
        }
    }

    fn pad(&self, prefix: &str, body: &[u8], zeros_allowed: bool) -> Vec<u8> {
        let (prefix, count) =
            (prefix.as_bytes(), self.width.saturating_sub(prefix.len() + body.len()));
        if self.has(b'-') {
            [prefix, body, &b" ".repeat(count)].concat()
        } else if zeros_allowed && self.has(b'0') {
            [prefix, &b"0".repeat(count), body].concat()
        } else {
            [&b" ".repeat(count), prefix, body].concat()
        }
    }

    fn integer(&self, number: i128, letter: u8) -> Vec<u8> {
        let (magnitude, least) = (number.unsigned_abs(), self.precision.unwrap_or(1));
        let digits = match letter {
            _ if magnitude == 0 && least == 0 => String::new(),
            b'o' => format!("{magnitude:0least$o}"),
            b'x' => format!("{magnitude:0least$x}"),
            b'X' => format!("{magnitude:0least$X}"),
            _ => format!("{magnitude:0least$}"),
        };
        let prefix = match letter {
            b'd' | b'i' => self.sign(number < 0),
            b'o' if self.has(b'#') && !digits.starts_with('0') => "0",
            b'x' if self.has(b'#') && magnitude != 0 => "0x",
            b'X' if self.has(b'#') && magnitude != 0 => "0X",
            _ => "",
        };
        self.pad(prefix, digits.as_bytes(), self.precision.is_none())
    }

    fn real(&self, real: f64, letter: u8) -> Vec<u8> {
        let (magnitude, precision) = (real.abs(), self.precision.unwrap_or(6));
        let mut digits = match letter.to_ascii_lowercase() {
            _ if real.is_nan() => "nan".to_string(),
            _ if real.is_infinite() => "inf".to_string(),
            b'f' => format!("{magnitude:.precision$}"),
            b'e' => {
                let (mantissa, exponent) = scientific(magnitude, precision);
                format!("{mantissa}e{exponent:+03}")
            }
            _ => general(magnitude, precision.max(1)),
        };
        if letter.is_ascii_uppercase() {
            digits.make_ascii_uppercase();
        }
        let negative = real.is_sign_negative() && !real.is_nan();
        self.pad(self.sign(negative), digits.as_bytes(), real.is_finite())
    }
}

fn scientific(magnitude: f64, precision: usize) -> (String, i32) {
    let text = format!("{magnitude:.precision$e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (mantissa.to_string(), exponent.parse().unwrap_or(0))
}

/// `%g` with this many significant digits.
fn general(magnitude: f64, digits: usize) -> String {
    let trim = |text: String| match text.contains('.') {
        true => text.trim_end_matches('0').trim_end_matches('.').to_string(),
        false => text,
    };
    let (mantissa, exponent) = scientific(magnitude, digits - 1);
    match usize::try_from(digits as i32 - 1 - exponent) {
        Ok(decimals) if exponent >= -4 => trim(format!("{magnitude:.decimals$}")),
        _ => format!("{}e{exponent:+03}", trim(mantissa)),
    }
}

/// What `strerror` says.
pub(super) fn describe_error(number: i32) -> String {
    let text = std::io::Error::from_raw_os_error(number).to_string();
    text.split(" (os error").next().unwrap_or_default().to_string()
}
