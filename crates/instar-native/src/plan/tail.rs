//! The end of a function's text: all that it can still run once it has reached some line.
//!
//! Texts are compared by their tokens, so comments and layout play no part.

/// The text from the outermost statement around a line, counted from 0, or from an earlier label
/// that this text jumps to.
pub(super) fn from_line(function: &str, line: usize) -> String {
    let tokens = tokens(function);
    let (mut depth, mut starts) = (0, vec![0]);
    for (index, (_, token)) in tokens.iter().enumerate() {
        depth += i32::from(["{", "("].contains(token)) - i32::from(["}", ")"].contains(token));
        let goes_on = tokens.get(index + 1).is_some_and(|(_, next)| {
            let opened_with_do = tokens[starts[starts.len() - 1]].1 == "do";
            *next == "else" || *next == "while" && opened_with_do
        });
        if depth == 1 && ["{", "}", ";"].contains(token) && !goes_on && index + 1 < tokens.len() {
            starts.push(index + 1);
        }
    }
    let statement = |at: usize| starts.iter().copied().rfind(|start| *start <= at).unwrap_or(0);
    let mut start = statement(tokens.iter().position(|(on, _)| *on >= line).unwrap_or(0));
    let is_target = |label: &str, from: usize| {
        tokens[from..]
            .windows(2)
            .any(|pair| pair[0].1 == "goto" && [label, "*"].contains(&pair[1].1))
    };
    while let Some(label) =
        (0..start).find(|&at| tokens[at + 1].1 == ":" && is_target(tokens[at].1, start))
    {
        start = statement(label);
    }
    spell(&tokens[start..])
}

/// Whether a function's text ends with whole statements that are this tail.
pub(super) fn ends(function: &str, tail: &str) -> bool {
    let text = spell(&tokens(function));
    text.strip_suffix(tail)
        .is_some_and(|head| head.is_empty() || head.trim_end().ends_with([';', '{', '}']))
}

fn spell(tokens: &[(usize, &str)]) -> String {
    Vec::from_iter(tokens.iter().map(|(_, token)| *token)).join(" ")
}

/// Words, literals and single marks, each with its line.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let (mut tokens, mut line, mut rest) = (Vec::new(), 0, text);
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    while let Some(first) = rest.chars().next() {
        let through = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| at + 2 + end.len());
        let (length, counts) = match first {
            _ if rest.starts_with("//") => (through("\n"), false),
            _ if rest.starts_with("/*") => (through("*/"), false),
            '"' | '\'' => (quoted(rest), true),
            _ if is_word(first) => (rest.find(|c| !is_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        let (token, after) = rest.split_at(length);
        tokens.extend(counts.then_some((line, token)));
        (line, rest) = (line + token.matches('\n').count(), after);
    }
    tokens
}

/// The length of the string or character constant that a text starts with.
fn quoted(text: &str) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while at < bytes.len() && bytes[at] != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len().min(at + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAIN: &str = "int main(void) {\n setup(\"{\");\n for (;;) {\n  serve();\n }\n}";

    #[test]
    fn a_tail_starts_with_the_loop_around_its_line() {
        let tail = from_line(MAIN, 3);
        assert_eq!(tail, "for ( ; ; ) { serve ( ) ; } }");
        assert!(ends(&MAIN.replace("setup", "/* first */ start"), &tail));
        assert!(!ends(&MAIN.replace("  serve", "count(); serve"), &tail));
        assert!(!ends(&MAIN.replace(" for", "if (ready) for"), &tail));
    }

    #[test]
    fn a_tail_takes_in_the_label_that_it_jumps_to() {
        let text = "void f(void) {\n a();\n again: b();\n c();\n goto again;\n}";
        assert_eq!(from_line(text, 3), "again : b ( ) ; c ( ) ; goto again ; }");
    }
}
