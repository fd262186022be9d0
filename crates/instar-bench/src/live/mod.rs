//! The costs of live update: the engine against Lua, the control socket against its absence, and
//! the pause against the length of the history and the size of the state.
//!
//! Run times are the processor time of this process, the least of several runs.

mod programs;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::Command;
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use cpu_time::ProcessTime;
use instar_live::control::{Listener, Reply, Status};
use instar_live::{Process, Request, Streams, Until};
use instar_w::Program;

use self::programs::{PAIRS, server};
use crate::table;

const JOURNAL: Option<usize> = Some(64 << 20);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The Lua interpreter to compare with
    #[arg(long, default_value = "lua5.4")]
    lua: String,
    /// How often to repeat each measurement
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    engine(&args)?;
    println!();
    control(&args)?;
    println!();
    pause(&args)
}

/// Serves a program to its end, with or without a control socket and journal.
fn time(
    text: &str,
    controlled: bool,
    input: impl Read,
    output: impl Write,
) -> anyhow::Result<Duration> {
    let folder = tempfile::tempdir()?;
    let process =
        Process::new(Program::parse("bench.w", text)?, &[], JOURNAL.filter(|_| controlled))?;
    let refuse = |_, _: &dyn Fn() -> bool| Reply { status: Status::Refused, text: String::new() };
    let _listener =
        controlled.then(|| Listener::start(&folder.path().join("control"), refuse)).transpose()?;
    let start = ProcessTime::now();
    process.serve(&mut Streams::new(input, output), Until::End, &mut |_| ())?;
    Ok(start.elapsed())
}

/// A row that compares two ways to do one job. They take turns, so that both meet the same noise.
fn compare(
    name: &str,
    runs: u32,
    mut measure: impl FnMut(bool) -> anyhow::Result<Duration>,
) -> anyhow::Result<Vec<String>> {
    let (mut baseline, mut subject) = (Duration::MAX, Duration::MAX);
    for _ in 0..runs {
        baseline = baseline.min(measure(false)?);
        subject = subject.min(measure(true)?);
    }
    let [before, after] = [baseline, subject].map(|time| format!("{:.3} s", time.as_secs_f64()));
    Ok(vec![name.into(), before, after, format!("{:.2}", subject.div_duration_f64(baseline))])
}

fn engine(args: &Args) -> anyhow::Result<()> {
    let rows = PAIRS.iter().map(|pair| {
        let mut expected = String::new();
        compare(pair.name, args.runs, |is_ours| {
            if is_ours {
                let mut output = Vec::new();
                let time = time(pair.w, false, io::empty(), &mut output)?;
                ensure!(
                    output.trim_ascii() == expected.as_bytes(),
                    "the results of {} differ",
                    pair.name
                );
                return Ok(time);
            }
            let lua =
                Command::new(&args.lua).args(["-e", pair.lua, "-e", "print(os.clock())"]).output();
            let printed =
                String::from_utf8(lua.with_context(|| format!("cannot run {}", args.lua))?.stdout)?;
            let (result, seconds) = printed.split_once('\n').context("Lua printed no result")?;
            expected = result.into();
            Ok(Duration::from_secs_f64(seconds.trim().parse()?))
        })
    });
    table::print(&["Program", "Lua", "instar", "Ratio"], 1, &rows.collect::<Result<Vec<_>, _>>()?);
    Ok(())
}

fn requests(count: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).flat_map(|_| format!("{}\n", rng.u32(1..=1000)).into_bytes()).collect()
}

/// A client that waits for each reply before its next request.
fn converse(text: &str, controlled: bool, requests: &[u8]) -> anyhow::Result<Duration> {
    let ((input, mut ask), (answers, output)) = (io::pipe()?, io::pipe()?);
    thread::scope(|scope| {
        scope.spawn(move || {
            let mut answers = BufReader::new(answers);
            let mut lines = requests.split_inclusive(|&byte| byte == b'\n');
            lines.try_for_each(|line| {
                ask.write_all(line).and_then(|()| answers.skip_until(b'\n')).map(drop)
            })
        });
        time(text, controlled, input, output)
    })
}

fn control(args: &Args) -> anyhow::Result<()> {
    let (text, bulk, few) = (server("total", 1000), requests(10_000_000), requests(50_000));
    let rows = [
        compare("Computation", args.runs, |on| time(PAIRS[0].w, on, io::empty(), io::sink()))?,
        compare("Requests one by one, through pipes", args.runs, |on| converse(&text, on, &few))?,
        compare("Requests in bulk, from memory", args.runs, |on| {
            time(&text, on, &bulk[..], io::sink())
        })?,
    ];
    table::print(&["Load", "Without", "With `--control`", "Ratio"], 1, &rows);
    Ok(())
}

/// The median pause of updates that rename a variable back and forth.
fn median_pause(history: u64, elements: u32, updates: u32) -> anyhow::Result<Duration> {
    let version = |index: u32| {
        Program::parse("bench.w", &server(["total", "sum"][index as usize % 2], elements))
    };
    let (process, input) = (Process::new(version(0)?, &[], JOURNAL)?, requests(history));
    process.serve(
        &mut Streams::new(&input[..], io::sink()),
        Until::Inputs(history),
        &mut |_| (),
    )?;
    let mut pauses = Vec::new();
    for index in 1..=updates {
        match process.update(Request::new(version(index)?), &mut || true)?.result? {
            Some(switch) if switch.method == instar_live::Method::Direct => {
                pauses.push(switch.pause)
            }
            _ => bail!("the update was not direct"),
        }
    }
    pauses.sort();
    Ok(pauses[pauses.len() / 2])
}

fn pause(args: &Args) -> anyhow::Result<()> {
    let (mut rows, mut first) = (Vec::new(), None);
    for (history, elements) in
        [(1_000, 1_000), (100_000, 1_000), (10_000_000, 1_000), (1_000, 1_000_000)]
    {
        let pause = median_pause(history, elements, 15 * args.runs)?;
        let ratio = pause.div_duration_f64(*first.get_or_insert(pause));
        let micros = format!("{:.1} µs", pause.as_secs_f64() * 1e6);
        rows.push(vec![history.to_string(), elements.to_string(), micros, format!("{ratio:.2}")]);
    }
    table::print(&["Inputs so far", "Array elements", "Median pause", "Ratio"], 0, &rows);
    Ok(())
}
