//! Calls of the C library that are another spelling of a more general call.

use instar_ir::libc::{Piece, format_position};
use instar_ir::{Call, Callee, Definition, Expr, Type, bare};

use super::Callees;

impl Callees<'_> {
    /// The general form of a call, if it has another.
    pub fn respelled(&self, call: &Call) -> Option<Call> {
        let general = self.generalised(call);
        self.with_wide_numbers(general.as_ref().unwrap_or(call)).or(general)
    }

    /// A call of the `printf` family that takes every `int` as a `long`.
    fn with_wide_numbers(&self, call: &Call) -> Option<Call> {
        let Callee::Direct(name) = &call.callee else { return None };
        let position = format_position(name)?;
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
        (self.program.function(name) == Definition::Absent)
            .then(|| Call { arguments, ..call.clone() })
    }

    fn generalised(&self, call: &Call) -> Option<Call> {
        let Callee::Direct(name) = &call.callee else { return None };
        let text = |bytes: &[u8]| Expr::Text(bytes.into());
        let is_stdout = |stream: &Expr| matches!(bare(stream), Expr::Load(_, place) if **place == Expr::Global("stdout".into()));
        let plain = |string: &Expr, end: &[u8]| match bare(string) {
            Expr::Text(bytes) if !bytes.contains(&b'%') => {
                vec![text(
                    &[bytes.split(|&byte| byte == 0).next().unwrap_or_default(), end].concat(),
                )]
            }
            _ => vec![text(&[b"%s", end].concat()), string.clone()],
        };
        let (general, arguments) = match (&**name, &call.arguments[..]) {
            ("getc", all) => ("fgetc", all.to_vec()),
            ("getchar", []) => ("fgetc", vec![Expr::Global("stdin".into()).load(Type::Pointer)]),
            ("putc", all) => ("fputc", all.to_vec()),
            ("index", all) => ("strchr", all.to_vec()),
            ("rindex", all) => ("strrchr", all.to_vec()),
            ("calloc", [count, each]) => {
                let size = match (count.constant(), each.constant()) {
                    (Some(count), Some(each)) => Expr::Const(Type::SIZE, count.checked_mul(each)?),
                    (None, Some(1)) => count.clone(),
                    _ => return None,
                };
                ("calloc", vec![Expr::Const(Type::SIZE, 1), size])
            }
            // The others differ from their general forms in what they return.
            _ if call.result.is_some() => return None,
            ("puts", [string]) => ("printf", plain(string, b"\n\0")),
            ("fputs", [string, stream]) if is_stdout(stream) => ("printf", plain(string, b"\0")),
            ("fputs", [string, stream]) => {
                ("fprintf", [vec![stream.clone()], plain(string, b"\0")].concat())
            }
            ("fprintf", [stream, rest @ ..]) if is_stdout(stream) => ("printf", rest.to_vec()),
            ("printf", [format, string]) if *format == text(b"%s\n\0") => {
                ("printf", plain(string, b"\n\0"))
            }
            ("putchar", [character]) => match character.constant().map(|code| code as u8) {
                Some(code @ 1..) => ("printf", plain(&text(&[code, 0]), b"\0")),
                _ => ("printf", vec![text(b"%c\0"), character.clone()]),
            },
            ("strcpy", [to, from]) if let Expr::Text(bytes) = bare(from) => {
                let size = bytes.iter().position(|&byte| byte == 0)? + 1;
                ("memcpy", vec![to.clone(), from.clone(), Expr::int(Type::SIZE, size as i128)])
            }
            ("bzero", [to, size]) => {
                ("memset", vec![to.clone(), Expr::int(Type::INT, 0), size.clone()])
            }
            ("bcopy", [from, to, size]) => {
                ("memmove", vec![to.clone(), from.clone(), size.clone()])
            }
            _ => return None,
        };
        let from_library =
            [&**name, general].iter().all(|name| self.program.function(name) == Definition::Absent);
        from_library.then(|| Call {
            result: call.result,
            callee: Callee::Direct(general.into()),
            arguments,
        })
    }
}
