//! The figures of real changes. Each is a list of subjects with, for each miss, its reason.

use instar::report::Item;

use super::checked::{Checked, describe};
use super::lists::{Commit, Kind};
use crate::account::differences;
use crate::table;

pub(super) struct Figure {
    name: &'static str,
    subjects: usize,
    misses: Vec<String>,
}

impl Figure {
    /// `miss` gives the reason why a subject does not count.
    fn of<'c, T>(
        name: &'static str,
        subjects: impl IntoIterator<Item = (T, &'c Checked)>,
        miss: impl Fn(T, &Checked) -> Option<String>,
    ) -> Figure {
        let mut figure = Figure { name, subjects: 0, misses: Vec::new() };
        for (subject, checked) in subjects {
            figure.subjects += 1;
            figure
                .misses
                .extend(miss(subject, checked).map(|it| format!("{}: {it}", checked.name)));
        }
        figure
    }
}

pub(super) fn of_commits(commits: &[(Commit, Checked)]) -> Vec<Figure> {
    let all = || commits.iter().map(|(commit, checked)| (commit, checked));
    let of = |kind: Kind| all().filter(move |(commit, _)| commit.kind == kind);
    let refactorings = |same| of(Kind::Refactor).filter(move |(commit, _)| commit.same == same);
    let unproved = |_, checked: &Checked| checked.unproved();
    let open_fixes = of(Kind::Fix).filter(|(_, checked)| checked.unproved().is_some());
    let mut figures = vec![
        Figure::of("Commits that are read, and not wholly skipped", all(), |_, it| it.unread()),
        Figure::of("True refactorings that are proved", refactorings("yes"), unproved),
        Figure::of("Unlabelled refactorings that are proved", refactorings("-"), unproved),
        Figure::of("False refactorings that are not proved", refactorings("no"), |_, it| {
            let items = || it.items().iter().map(describe).collect::<Vec<_>>().join(" | ");
            it.unproved().is_none().then(items)
        }),
        Figure::of("Fixes that are proved", of(Kind::Fix), unproved),
        Figure::of("Other fixes whose conditions are all narrow", open_fixes, |_, it| {
            it.not_narrow()
        }),
        Figure::of("Regressions that are refuted", of(Kind::Regression), |commit, it| {
            it.unrefuted(&commit.function)
        }),
        Figure::of(
            "Regressions not proved without a warning",
            of(Kind::Regression),
            |commit, it| it.passed_in_silence(&commit.function),
        ),
    ];
    figures.push(explained(
        "Changed functions of commits, proved or with differences",
        all().map(|(_, checked)| checked),
    ));
    figures
}

/// The changed functions that are proved or have a complete list of differences.
pub(super) fn explained<'c>(
    name: &'static str,
    changes: impl Iterator<Item = &'c Checked>,
) -> Figure {
    let functions = changes.flat_map(|checked| checked.changed().map(move |item| (item, checked)));
    Figure::of(name, functions, |item, _| (!is_explained(item)).then(|| describe(item)))
}

fn is_explained(item: &Item) -> bool {
    item.is_proved() || differences(item).is_some()
}

pub(super) fn print(figures: &[Figure], verbose: bool) {
    for Figure { name, misses, .. } in figures.iter().filter(|it| verbose && !it.misses.is_empty())
    {
        println!("Missing from: {name}\n  {}\n", misses.join("\n  "));
    }
    let rows = figures.iter().filter(|figure| figure.subjects > 0).map(|figure| {
        let hits = table::share(figure.subjects - figure.misses.len(), figure.subjects);
        vec![figure.name.into(), hits, figure.subjects.to_string()]
    });
    table::print(&["Figure", "Count", "Of"], 1, &rows.collect::<Vec<_>>());
}

pub(super) fn print_releases(releases: &[Checked], verbose: bool) {
    for release in releases.iter().filter(|_| verbose) {
        for item in release.open_affected() {
            println!("{}: affected, {} {}", release.name, describe(item), item.causes.join(", "));
        }
    }
    let numbers = |release: &Checked| {
        let changed = |test: fn(&Item) -> bool| release.changed().filter(|it| test(it)).count();
        let [all, proved, explained] =
            [|_: &Item| true, Item::is_proved, is_explained].map(changed);
        [all, proved, explained - proved, release.open_affected().count(), release.lines_of_text()]
    };
    let row = |name: &str, numbers: [usize; 5], seconds: f64| {
        let cells = [name.into()].into_iter().chain(numbers.map(|number| number.to_string()));
        cells.chain([format!("{seconds:.1}")]).collect::<Vec<String>>()
    };
    let all: Vec<_> = releases.iter().map(numbers).collect();
    let seconds = || releases.iter().map(|release| release.time.as_secs_f64());
    let rows = releases.iter().zip(&all).zip(seconds());
    let mut rows: Vec<_> =
        rows.map(|((it, numbers), time)| row(&it.name, *numbers, time)).collect();
    let sums = std::array::from_fn(|column| all.iter().map(|numbers| numbers[column]).sum());
    rows.push(row("all", sums, seconds().sum()));
    let heading = "Release,Changed,Proved,With differences,Affected and open,Lines of text,Seconds";
    table::print(&heading.split(',').collect::<Vec<_>>(), 1, &rows);

    let lengths = all.iter().map(|[changed, .., lines]| *lines as f64 / *changed.max(&1) as f64);
    let median = table::median(lengths.collect());
    println!("\nThe median report has {median:.1} lines for each changed function.");
    let small = all.iter().filter(|[changed, ..]| *changed <= 5).map(|[.., lines]| lines);
    if let Some(longest) = small.max() {
        println!("The longest with at most five changed functions has {longest} lines.");
    }
    println!();
}
