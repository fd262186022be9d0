//! The commands of a CMake script, as they are written.

/// `name(arguments)`
#[derive(Debug)]
pub(super) struct Command {
    /// In lower case.
    pub name: String,
    pub arguments: Vec<Argument>,
}

/// An argument, before or after its variables are replaced. Inner brackets are arguments too.
#[derive(Clone, Debug)]
pub(super) struct Argument {
    pub text: String,
    /// Whether it stays one argument, whatever it holds.
    pub is_quoted: bool,
}

pub(super) fn parse(mut text: &str) -> Vec<Command> {
    let (mut commands, mut words, mut depth) = (Vec::new(), Vec::<Argument>::new(), 0);
    while let Some(word) = next(&mut text) {
        match (&*word.text, word.is_quoted) {
            ("(", false) if depth == 0 => {
                let name = words.pop().map(|name| name.text.to_lowercase()).unwrap_or_default();
                commands.push(Command { name, arguments: Vec::new() });
                (words, depth) = (Vec::new(), 1);
            }
            (")", false) if depth == 1 => {
                if let Some(command) = commands.last_mut() {
                    command.arguments = std::mem::take(&mut words);
                }
                depth = 0;
            }
            (bracket, is_quoted) => {
                if !is_quoted && depth > 0 {
                    depth += i32::from(bracket == "(") - i32::from(bracket == ")");
                }
                words.push(word);
            }
        }
    }
    commands
}

fn next(text: &mut &str) -> Option<Argument> {
    *text = text.trim_start();
    while let Some(comment) = text.strip_prefix('#') {
        let line = || comment.split_once('\n').unwrap_or_default();
        *text = bracketed(comment).unwrap_or_else(line).1.trim_start();
    }
    let (word, is_quoted, rest) = match text.chars().next()? {
        '(' | ')' => (&text[..1], false, &text[1..]),
        '"' => {
            let end = 1 + end_of(&text[1..], |c| c == '"');
            (&text[1..end], true, text.get(end + 1..).unwrap_or_default())
        }
        _ => bracketed(text).map(|(inner, rest)| (inner, true, rest)).unwrap_or_else(|| {
            let mut in_string = false;
            let end = end_of(text, |c| {
                in_string ^= c == '"';
                !in_string && (c.is_whitespace() || c == '(' || c == ')')
            });
            (&text[..end], false, &text[end..])
        }),
    };
    *text = rest;
    Some(Argument { text: word.into(), is_quoted })
}

/// Where the first character stands that ends a word and is not escaped.
fn end_of(text: &str, mut ends: impl FnMut(char) -> bool) -> usize {
    let mut is_escaped = false;
    let end = text.find(|c| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        !was_escaped && ends(c)
    });
    end.unwrap_or(text.len())
}

/// What stands in `[==[ ... ]==]`, and what follows.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    let rest = text.strip_prefix('[')?;
    let inner = rest.trim_start_matches('=');
    let close = format!("]{}]", &rest[..rest.len() - inner.len()]);
    inner.strip_prefix('[')?.split_once(&close)
}
