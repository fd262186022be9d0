//! The variables of a CMake script. All share one scope, which is enough to find what is configured.

use std::collections::BTreeMap;

use super::super::answers::VALUE_BYTES;
use super::super::convention::Convention;
use super::syntax::Argument;

/// What the root of the tree is called.
pub(super) const SOURCE: &str = "/<source>";

pub(super) struct Variables<'a> {
    pub values: BTreeMap<String, String>,
    pub convention: &'a Convention<'a>,
}

impl Variables<'_> {
    pub(super) fn get(&self, name: &str) -> &str {
        self.values.get(name).map_or("", String::as_str)
    }

    pub(super) fn list(&self, name: &str) -> Vec<String> {
        self.get(name).split(';').filter(|item| !item.is_empty()).map(str::to_owned).collect()
    }

    pub(super) fn set(&mut self, name: &str, value: impl Into<String>) {
        let value = Some(value.into()).filter(|value| value.len() <= VALUE_BYTES);
        self.values.insert(name.into(), value.unwrap_or_default());
    }

    /// Keeps the result of a check, unless the script has settled it beforehand.
    pub(super) fn answer(&mut self, name: &str, check: impl FnOnce() -> bool) {
        self.values.entry(name.into()).or_insert_with(|| if check() { "1" } else { "" }.into());
    }

    /// The arguments that a command gets.
    pub(super) fn expand(&self, written: &[Argument]) -> Vec<Argument> {
        let mut arguments = Vec::new();
        for Argument { text, is_quoted } in written {
            let text = self.replace(text);
            if *is_quoted {
                arguments.push(Argument { text, is_quoted: true });
            } else {
                let items = text.split(';').filter(|item| !item.is_empty());
                arguments
                    .extend(items.map(|item| Argument { text: item.into(), is_quoted: false }));
            }
        }
        arguments
    }

    fn replace(&self, text: &str) -> String {
        // Where each `${` that is open starts in the result.
        let (mut done, mut open, mut rest) = (String::new(), Vec::new(), text.chars());
        while let Some(c) = rest.next().filter(|_| done.len() <= VALUE_BYTES) {
            match c {
                '\\' => done.extend(rest.next().map(|c| if c == 'n' { '\n' } else { c })),
                '$' if rest.as_str().starts_with('{') || rest.as_str().starts_with("ENV{") => {
                    open.push(done.len());
                    done.extend(rest.by_ref().take_while(|&c| c != '{'));
                }
                '}' if let Some(start) = open.pop() => {
                    let name = done.split_off(start);
                    done += self.get(&name);
                }
                _ => done.push(c),
            }
        }
        done
    }
}
