//! The edits of `class-edits.txt`, whose heading gives their notation.

use fastrand::Rng;

const EDITS: &str = include_str!("class-edits.txt");

/// An edit of one class, with its near misses.
#[derive(Clone, Copy)]
pub(super) struct Template {
    pub(super) title: &'static str,
    diff: &'static str,
}

/// A template whose choices are made. Its holes are still open.
pub(super) struct Patch(String);

impl Template {
    pub(super) fn all() -> Vec<Template> {
        let edits = EDITS.split("\n== ").skip(1).filter_map(|edit| edit.split_once('\n'));
        edits.map(|(title, diff)| Template { title, diff }).collect()
    }

    pub(super) fn class(&self) -> &'static str {
        self.title.split(':').next().unwrap_or_default()
    }

    /// The right edit, or one that `strays` from it in one choice and perhaps in more.
    pub(super) fn choose(&self, strays: bool, random: &mut Rng) -> Patch {
        let mut parts = self.diff.split('«');
        let mut text = parts.next().unwrap_or_default().to_owned();
        let parts: Vec<_> = parts.filter_map(|part| part.split_once('»')).collect();
        let surely = random.choice(0..parts.len());
        for (index, (options, rest)) in parts.into_iter().enumerate() {
            let options: Vec<_> = options.split('¦').map(str::trim).collect();
            let strays = strays && (surely == Some(index) || random.u8(..4) == 0);
            text += options[if strays { random.usize(1..options.len()) } else { 0 }];
            text += rest;
        }
        Patch(text)
    }
}

impl Patch {
    /// What goes into a slot of the version whose lines are marked with `sign`.
    pub(super) fn slot(&self, name: &str, sign: char) -> String {
        let (mut current, mut text) = ("body", String::new());
        for line in self.0.lines() {
            if let Some(slot) = line.strip_prefix('@') {
                current = slot;
            } else if let Some(code) = line.strip_prefix([sign, ' ']).filter(|_| current == name) {
                text += code;
            }
        }
        text
    }
}
