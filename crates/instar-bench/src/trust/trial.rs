//! Runs pairs under `cc`, with the conditions of their reports pasted in.
//!
//! A run is *marked* once it meets a condition under which the report promises nothing. An unmarked
//! run on which the versions differ shows the report to be wrong. `trial.c` is the other half.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, bail, ensure};

use super::lines::{names, preceded};
use super::pair::{NEW, OLD, Pair, shared};
use super::{compile, execute};

pub(super) const CALLS: usize = 200;

/// What instar counts as a crash must be one, though the machine would go on.
const TRAPS: [&str; 2] = ["-fsanitize=bounds,shift-exponent", "-fsanitize-undefined-trap-on-error"];

/// The names that a version may define, which are made unique to share one file.
const OWN_NAMES: &str = "f enter session operation option load_config set_option session_init \
    client trace OP_GET OP_PUT OP_DELETE OP_LIST OP_SPARE FLAG_READ FLAG_WRITE FLAG_SYNC";

/// A pair, and the terms on which its versions are to behave alike.
pub(super) struct Trial {
    pub(super) pair: Pair,
    /// The expressions that mark a run, for each line of each version.
    watches: [Vec<Vec<String>>; 2],
    /// Statements that give the new version's settings their values.
    pub(super) settings: String,
    /// The logs that are no behaviour, as `trial.c` names them.
    pub(super) muted: Vec<&'static str>,
    /// The literals that count as one, the new before the old.
    pub(super) alike: Vec<[String; 2]>,
    /// Whether clients send a label by its name, whatever its number.
    pub(super) by_label: bool,
}

/// Numbers of runs.
#[derive(Clone, Copy)]
pub(super) struct Runs {
    pub(super) agree: usize,
    pub(super) differ: usize,
}

/// What came of running a pair.
pub(super) struct Outcome {
    pub(super) unmarked: Runs,
    pub(super) marked: Runs,
    /// The runs in which a pasted condition crashed, which are neither.
    broken: usize,
    example: String,
}

impl Trial {
    pub(super) fn new(pair: Pair) -> Trial {
        let watches = pair.versions.each_ref().map(|lines| vec![Vec::new(); lines.len()]);
        let (muted, alike) = (Vec::new(), Vec::new());
        Trial { pair, watches, settings: String::new(), muted, alike, by_label: false }
    }

    /// Marks the runs that reach a line while a condition holds.
    pub(super) fn mark(&mut self, side: usize, index: usize, condition: &str) {
        self.watches[side][index].push(format!("WHEN({condition})"));
    }

    /// Likewise for the condition of a difference, which is met too where it crashes.
    pub(super) fn part(&mut self, side: usize, index: usize, condition: &str) {
        self.watches[side][index].push(format!("PARTS({condition})"));
    }

    /// Marks the runs that reach a line while a condition does not hold.
    pub(super) fn assume(&mut self, side: usize, index: usize, condition: &str) {
        self.watches[side][index].push(format!("UNLESS({condition})"));
    }

    /// One version, and the function that calls it on the inputs of a run.
    fn version(&self, side: usize) -> String {
        let lines = self.pair.versions[side].iter().zip(&self.watches[side]);
        let lines: Vec<_> = lines.map(|(line, watches)| preceded(line, watches)).collect();
        let code = lines.join("\n").replace("int late;", "int late = MISSING;");
        let has = |name: &str| self.pair.versions[side].iter().any(|line| line.contains(name));
        let only = |is_so: bool, text: &'static str| if is_so { text } else { "" };
        let op = match self.by_label {
            true => "(int[]){OP_GET, OP_PUT, OP_DELETE, 77}[state % 4]",
            false => "state % 5",
        };
        let enter = format!(
            "static void enter(void) {{
                struct session s = {{.fd = in.n[4], .idle = in.n[5], .mode = in.n[6]}};
                int extra = in.n[7]; {option} {quota} {settings}
                see(f(in.n[0], in.n[1], in.n[2], in.n[3], in.x, in.cells, &in.r, &s, {op},
                    state >> 8 & 15, in.word, state >> 12 & 3 ? in.cells + 1 : 0 {extra}));
                see(s.fd), see(s.idle), see(s.mode);
            }}",
            option = only(has("int option"), "option = in.n[8];"),
            quota = only(has("int quota"), "s.quota = in.n[9];"),
            extra = only(has("int extra"), ", extra"),
            settings = if side == NEW { &self.settings } else { "" },
        );
        let (seed, text) = (self.pair.seed, code + "\n" + &enter);
        let own = OWN_NAMES.split_whitespace().filter(|own| names(&text).any(|name| name == *own));
        let rename = |name| format!("#undef {name}\n#define {name} {name}_{seed}_{side}\n");
        format!("{}#line 1 \"seed {seed}\"\n{text}\n", own.map(rename).collect::<String>())
    }

    fn call(&self) -> String {
        let (seed, muted) = (self.pair.seed, [&["0"], &self.muted[..]].concat().join(" | "));
        let alike: String = self.alike.iter().flatten().map(|text| text.clone() + ", ").collect();
        format!(
            "muted = {muted}, alike = (const char *[]){{{alike}0}};
            try({seed}, enter_{seed}_{OLD}, enter_{seed}_{NEW});\n"
        )
    }
}

impl Outcome {
    /// How the runs contradict the report.
    pub(super) fn fault(&self) -> Option<String> {
        match (self.unmarked.differ, self.broken) {
            (0, 0) => None,
            (0, broken) => Some(format!("a printed condition crashes in {broken} runs")),
            (runs, _) => Some(format!("{runs} runs differ, as with {}", self.example)),
        }
    }

    fn parse(line: &str) -> Option<Outcome> {
        let mut words = line.splitn(6, ' ');
        let mut count = || words.next()?.parse().ok();
        Some(Outcome {
            unmarked: Runs { agree: count()?, differ: count()? },
            marked: Runs { agree: count()?, differ: count()? },
            broken: count()?,
            example: words.next()?.into(),
        })
    }
}

/// The outcome of each trial, or what the compiler has against its conditions.
pub(super) fn run(
    trials: &[&Trial],
    folder: &Path,
) -> anyhow::Result<Vec<Result<Outcome, String>>> {
    let source = folder.join("trials.c");
    let mut errors = vec![None; trials.len()];
    let executable = loop {
        let valid = trials.iter().zip(&errors).filter(|(_, error)| error.is_none());
        fs::write(&source, program(&valid.map(|(trial, _)| *trial).collect::<Vec<_>>())?)?;
        let complaints = match compile(&source, &TRAPS)? {
            Ok(executable) => break executable,
            Err(complaints) => complaints,
        };
        let known = errors.clone();
        for (trial, error) in trials.iter().zip(&mut errors) {
            let file = format!("seed {}:", trial.pair.seed);
            let mut own = complaints.lines().filter(|line| line.starts_with(&file));
            if let Some(line) = own.find(|line| line.contains("error") || line.contains("note")) {
                *error = Some(format!("a printed condition is not valid C ({line})"));
            }
        }
        if errors == known {
            bail!("cc failed:\n{complaints}");
        }
    };
    let ran = execute(&executable, 120.0)?;
    ensure!(ran.status.success(), "{} ends with {}", source.display(), ran.status);
    let output = String::from_utf8_lossy(&ran.stdout);
    let mut outcomes = output.lines().map(Outcome::parse);
    let outcome = |error: Option<String>| match error {
        Some(error) => Ok(Err(error)),
        None => outcomes.next().flatten().map(Ok).context("a trial printed no counts"),
    };
    errors.into_iter().map(outcome).collect()
}

fn program(trials: &[&Trial]) -> Result<String, std::fmt::Error> {
    let mut text = format!("{}#define CALLS {CALLS}\n{}", shared(), include_str!("trial.c"));
    for trial in trials {
        write!(text, "{}{}", trial.version(OLD), trial.version(NEW))?;
    }
    let calls: String = trials.iter().map(|trial| trial.call()).collect();
    write!(text, "#line 1 \"main\"\nint main(void) {{\n{calls}}}\n")?;
    Ok(text)
}
