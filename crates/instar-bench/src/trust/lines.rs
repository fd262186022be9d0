//! Generated C with one statement to a line, so that a line of a report names one place.

/// Lays out C in which every branch has braces.
pub(super) fn lay_out(text: &str) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    let (mut blocks, mut brackets, mut quoted) = (0, 0, false);
    for (index, character) in text.char_indices() {
        let rest = text[index + character.len_utf8()..].trim_start();
        let is_data = |line: &str| line.trim_end().ends_with('=') || line.starts_with("enum");
        let mut opens = false;
        let ends_line = match character {
            '"' => {
                quoted = !quoted;
                false
            }
            _ if quoted => false,
            ' ' | '\n' if line.is_empty() || line.ends_with(' ') => continue,
            '{' if brackets == 0 && !is_data(&line) => {
                opens = true;
                true
            }
            '}' if brackets == 0 => {
                blocks -= 1;
                !["else", "while", ";"].iter().any(|word| rest.starts_with(word))
            }
            '(' | '{' => {
                brackets += 1;
                false
            }
            ')' | '}' => {
                brackets -= 1;
                false
            }
            ';' => brackets == 0,
            ':' => brackets == 0 && !line.contains('?'),
            _ => false,
        };
        line.push(if character == '\n' { ' ' } else { character });
        if ends_line {
            lines.push("    ".repeat(blocks) + &std::mem::take(&mut line));
        }
        blocks += usize::from(opens);
    }
    lines
}

/// The line with expressions that are evaluated whenever its statement or test is reached.
pub(super) fn preceded(line: &str, expressions: &[String]) -> String {
    if expressions.is_empty() {
        return line.into();
    }
    let expressions = expressions.join(", ");
    let after = |word: &str| line.find(word).map(|start| start + word.len());
    let test = after("for (").and_then(|_| after(";"));
    match test.or_else(|| ["if (", "while (", "switch ("].into_iter().find_map(after)) {
        Some(test) => format!("{}{expressions}, {}", &line[..test], &line[test..]),
        None if line.ends_with(['{', ':']) => format!("{line} {expressions};"),
        None => format!("{expressions}; {line}"),
    }
}

/// The names on a line.
pub(super) fn names(line: &str) -> impl DoubleEndedIterator<Item = &str> {
    line.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|name| !name.is_empty())
}

/// What stands between the bracket with which `text` starts and its partner.
pub(super) fn enclosed(text: &str) -> &str {
    let end = depths(text).find(|&(_, depth)| depth == 0).map_or(text.len(), |(index, _)| index);
    &text[1..end]
}

/// The operands of `operator`, if it stands in `text` outside all brackets.
pub(super) fn operands<'t>(text: &'t str, operator: &str) -> Option<(&'t str, &'t str)> {
    let spaced = format!(" {operator} ");
    let (index, _) =
        depths(text).find(|&(index, depth)| depth == 0 && text[index..].starts_with(&spaced))?;
    Some((&text[..index], &text[index + spaced.len()..]))
}

/// How many brackets are open after each character.
fn depths(text: &str) -> impl Iterator<Item = (usize, i32)> {
    text.char_indices().scan(0, |depth, (index, character)| {
        *depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        Some((index, *depth))
    })
}
