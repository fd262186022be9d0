//! The register machine against the small-step semantics, and the reading of input.

use std::io::{self, Read};

use instar_generate::{Generator, seeds};
use instar_live::{Ending, Process, StreamError, Streams, Until};

use crate::support::{Run, parse, reference};

#[test]
fn the_engine_agrees_with_the_semantics() {
    let mut compared = 0;
    for seed in seeds(1500) {
        let mut generator = Generator::new(seed);
        let (text, inputs) = (generator.program(), generator.inputs());
        let program = parse(&text);
        let Some(expected) = reference(&program, &[], &inputs) else { continue };
        let mut run = Run::new(program.clone(), &[], &inputs, None);
        // A pause must change nothing.
        run.until(Until::Points(generator.below(10) as u64));
        let ending = run.until(Until::End).unwrap();

        let context = format!("seed {seed}: {inputs:?}\n{text}");
        assert_eq!(
            ending,
            expected.crash.map_or(Ending::Normal, |crash| Ending::of(&program, crash)),
            "{context}"
        );
        assert!(expected.outputs().eq(run.outputs()), "{context}");
        let mut missing: Vec<_> =
            expected.store.missing_reads().iter().map(|&id| &*program[id].name).collect();
        missing.sort();
        run.missing.sort();
        assert_eq!(run.missing, missing, "{context}");
        // The semantics drops the overflow of an expression that goes on to crash.
        if !matches!(ending, Ending::Crashed(..)) {
            assert_eq!(run.process.has_overflowed(), expected.overflowed, "{context}");
        }
        compared += 1;
    }
    assert!(compared * 10 > seeds(1500).count() * 8);
}

#[test]
fn long_programs_run() {
    let chain: String =
        (0..30_000).map(|n| format!("if (x == {n}) {{ output {n} * 2 }} else ")).collect();
    let program = parse(format!(
        "Int x; input x; {chain} {{ skip }} {}",
        "x := x + 1;".repeat(100_000) + "output x"
    ));
    assert_eq!(Run::new(program, &[], &[29_999], None).finish(), [59_998, 129_999]);
}

/// Gives its bytes a few at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..self.1])
    }
}

fn echo(input: impl Read) -> (String, Result<Option<Ending>, StreamError>) {
    let process =
        Process::new(parse("Long x; while (1) { input x; output x }"), &[], None).unwrap();
    let mut output = Vec::new();
    let ending = process.serve(&mut Streams::new(input, &mut output), Until::End, &mut |_| ());
    (String::from_utf8(output).unwrap(), ending)
}

#[test]
fn input_is_read_however_it_is_saved_and_cut() {
    let text = "\u{feff}12\r\n\t-9223372036854775808 +7\n\n007";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 4] =
        [text[3..].into(), text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)];
    for (bytes, size) in saved.iter().flat_map(|bytes| [1, 2, 3, 100].map(|size| (bytes, size))) {
        let (output, ending) = echo(Trickle(bytes, size));
        assert_eq!(output, "12\n-9223372036854775808\n7\n7\n");
        assert!(matches!(ending, Ok(Some(Ending::InputRanOut(_)))));
    }
}

#[test]
fn bad_input_is_named_after_the_good_is_answered() {
    for word in ["x", "1x", "-", "1.5", "1,2"] {
        let (output, ending) = echo(format!("5 {word} 6").as_bytes());
        assert!(
            output == "5\n"
                && matches!(ending, Err(StreamError::NotInteger(named)) if named == word)
        );
    }
    assert!(matches!(echo(&b"9223372036854775808"[..]).1, Ok(Some(Ending::Crashed(..)))));
    assert!(matches!(echo(io::repeat(b'x')).1, Err(StreamError::NotInteger(_))));
}
