//! Calls of the C library that are another spelling of a more general call.

use instar_ir::{Call, Callee, Definition, Expr, Type};

use super::{Version, bare};

impl Version<'_> {
    /// The general form of a call whose result is unused, if it has one.
    pub(crate) fn respelled(&self, call: &Call) -> Option<Call> {
        let (Callee::Direct(name), None) = (&call.callee, call.result) else { return None };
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
            ("putc", [character, stream]) => ("fputc", vec![character.clone(), stream.clone()]),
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
            result: None,
            callee: Callee::Direct(general.into()),
            arguments,
        })
    }
}
