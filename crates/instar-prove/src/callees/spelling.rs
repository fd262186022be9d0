//! Calls of the C library that are another spelling of a more general call.

use instar_ir::libc::{Channel, Fact, Operand, Operation, Parameter, Piece, Row};
use instar_ir::{Call, Callee, Definition, Expr, Type, bare};

use super::Callees;

impl Callees<'_> {
    /// The general form of a call, if it has another. That may survive a null pointer among the
    /// [strings that the call needs](Self::needed_strings).
    pub fn respelled(&self, call: &Call) -> Option<Call> {
        let general = self.generalised(call);
        self.with_wide_numbers(general.as_ref().unwrap_or(call)).or(general)
    }

    /// The strings that a call prints, and that crash it if they are null. `printf` itself prints
    /// `(null)`, unless the compiler has put another function in its place.
    pub fn needed_strings<'c>(&self, call: &'c Call) -> Vec<&'c Expr> {
        let Some(row) = self.row_of(call).filter(|row| row.channel().is_some()) else {
            return Vec::new();
        };
        let strings = row.positions(|parameter| parameter == Parameter::Str);
        let folded = row.format().filter(|_| is_folded(row, call)).map(|format| format + 1);
        strings.chain(folded).filter_map(|position| call.arguments.get(position)).collect()
    }

    /// A call of the `printf` family that takes every `int` as a `long`.
    fn with_wide_numbers(&self, call: &Call) -> Option<Call> {
        let position = self.row_of(call)?.positions(|it| it == Parameter::Format).next()?;
        let Expr::Text(format) = bare(call.arguments.get(position)?) else { return None };
        let (mut pieces, mut arguments) = (Piece::split(format)?, call.arguments.clone());
        let mut values = arguments[position + 1..].iter_mut();
        for piece in &mut pieces {
            let Piece::Conversion { length, letter, .. } = piece else { continue };
            let value = values.next()?;
            let narrow = match letter {
                b'd' | b'i' => Type::INT,
                b'u' | b'o' | b'x' | b'X' => Type::Unsigned(32),
                _ => continue,
            };
            match (*length, value.ty()) {
                (b"", Type::Signed(32) | Type::Unsigned(32)) => {
                    *value = value.clone().cast(narrow).cast(Type::LONG)
                }
                (b"l" | b"ll" | b"z" | b"j" | b"t", _) => {}
                _ => continue,
            }
            (*length, *letter) = (b"l", if *letter == b'i' { b'd' } else { *letter });
        }
        arguments[position] = Expr::Text(Piece::join(&pieces).into());
        Some(Call { arguments, ..call.clone() })
    }

    fn generalised(&self, call: &Call) -> Option<Call> {
        let row = self.row_of(call)?;
        let (general, arguments) = match row.meaning() {
            Some((general, operands)) => {
                let operands = operands.iter().map(|&it| operand(it, &call.arguments));
                (general, operands.collect::<Option<_>>()?)
            }
            None => {
                let (general, arguments) = on_memory(row, call).or_else(|| printing(row, call))?;
                (general.function(), arguments)
            }
        };
        let callee = Callee::Direct(general.into());
        (self.program.function(general) == Definition::Absent).then_some(Call {
            result: call.result,
            callee,
            arguments,
        })
    }
}

fn operand(operand: Operand, given: &[Expr]) -> Option<Expr> {
    match operand {
        Operand::Given(position) => given.get(position).cloned(),
        Operand::Zero => Some(Expr::int(Type::INT, 0)),
        Operand::Stdin => Some(Expr::Global("stdin".into()).load(Type::Pointer)),
    }
}

/// `calloc` as of one item, and `strcpy` of a literal as `memcpy`.
fn on_memory(row: &Row, call: &Call) -> Option<(Operation, Vec<Expr>)> {
    match (row.operation()?, &call.arguments[..]) {
        (Operation::AllocateZeros, [count, each]) => {
            let size = match (count.constant(), each.constant()) {
                (Some(count), Some(each)) => Expr::Const(Type::SIZE, count.checked_mul(each)?),
                (None, Some(1)) => count.clone(),
                _ => return None,
            };
            Some((Operation::AllocateZeros, vec![Expr::Const(Type::SIZE, 1), size]))
        }
        (Operation::CopyString, [to, from]) if call.result.is_none() => {
            let size = Expr::int(Type::SIZE, literal(from)?.len() as i128 + 1);
            Some((Operation::CopyBytes, vec![to.clone(), from.clone(), size]))
        }
        _ => None,
    }
}

/// A call that prints, as one of `printf` or `fprintf`. They differ in what they return.
fn printing(row: &Row, call: &Call) -> Option<(Operation, Vec<Expr>)> {
    use Parameter::{Char, Format, Str, Stream};
    let channel = row.channel().filter(|_| call.result.is_none())?;
    let end: &[u8] = if row.has(Fact::Newline) { b"\n" } else { b"" };
    let arguments = match (channel, row.parameters, &call.arguments[..]) {
        (Channel::Stdout, [Str], [string]) => plain(string, end),
        (Channel::Stdout, [Format], [_, string]) if is_folded(row, call) => plain(string, b"\n"),
        (Channel::Stdout, [Char], [character]) => match character.constant().map(|it| it as u8) {
            Some(code @ 1..) => plain(&text(&[code]), end),
            _ => vec![text(b"%c"), character.clone()],
        },
        (_, [Str, Stream], [string, stream]) if is_stdout(stream) => plain(string, end),
        (_, [Str, Stream], [string, stream]) => {
            return Some((Operation::PrintTo, [vec![stream.clone()], plain(string, end)].concat()));
        }
        (_, [Stream, Format], [stream, rest @ ..]) if is_stdout(stream) => rest.to_vec(),
        _ => return None,
    };
    Some((Operation::Print, arguments))
}

/// Whether compilers turn this call into one of a simpler function.
fn is_folded(row: &Row, call: &Call) -> bool {
    let format = row.format().and_then(|position| literal(call.arguments.get(position)?));
    call.result.is_none() && row.folded_format().is_some_and(|it| format == Some(it.as_bytes()))
}

/// A format and its values that print a string and then `end`.
fn plain(string: &Expr, end: &[u8]) -> Vec<Expr> {
    match literal(string) {
        Some(bytes) if !bytes.contains(&b'%') => vec![text(&[bytes, end].concat())],
        _ => vec![text(&[b"%s", end].concat()), string.clone()],
    }
}

fn is_stdout(stream: &Expr) -> bool {
    matches!(bare(stream), Expr::Load(_, place) if **place == Expr::Global("stdout".into()))
}

/// The characters of a string literal.
fn literal(string: &Expr) -> Option<&[u8]> {
    let Expr::Text(bytes) = bare(string) else { return None };
    Some(&bytes[..bytes.iter().position(|&byte| byte == 0)?])
}

fn text(characters: &[u8]) -> Expr {
    Expr::Text([characters, &[0]].concat().into())
}
