//! Random chains of compatible updates, at random moments, against the semantics of each version.

use instar_generate::{Generator, seeds};
use instar_judge::Class;
use instar_live::{Method, Refusal, Request, Until};
use instar_w::Setting;
use instar_w::semantics::{Event, State};

use crate::support::{JOURNAL, Run, parse, reference};

fn inputs_read(state: &State) -> u64 {
    state.io.iter().filter(|event| matches!(event, Event::Input(_))).count() as u64
}

/// Makes up to three updates, and gives the way in which each that was applied got its state.
fn hybrid_execution(seed: u64) -> Option<Vec<Method>> {
    let mut generator = Generator::new(seed);
    let (mut text, inputs) = (generator.server(), generator.inputs());
    let mut alone = reference(&parse(&text), &[], &inputs)?;
    let mut run = Run::new(parse(&text), &[], &inputs, JOURNAL);
    let (mut story, mut settings) = (format!("seed {seed}: {inputs:?}\n{text}"), Vec::new());
    let (mut expected, mut methods) = (Vec::new(), Vec::new());
    for _ in 0..3 {
        if run.until(Until::Points(generator.below(12) as u64)).is_some() {
            break;
        }
        let next = if generator.below(2) == 0 {
            generator.refactor(&text)
        } else {
            generator.upgrade(&text)
        };
        let outcome = run.request_while_running(Request::new(parse(&next)));
        story += &format!("\n{:?}\n{next}", outcome.result);
        let changes = outcome.finding.unwrap().changes;
        let has_check = changes.iter().any(|change| change.class == Class::ExitOnError);
        let switch = match outcome.result {
            Ok(switch) => switch?,
            Err(Refusal::Diverged(_)) if !has_check => panic!("a proved version diverged: {story}"),
            Err(Refusal::Abandoned) => panic!("no point was found: {story}"),
            Err(_) => continue,
        };
        let configured = changes.iter().filter(|change| change.class == Class::Config);
        settings.extend(
            configured.map(|c| Setting::new(c.subject.as_ref().unwrap(), c.value.unwrap())),
        );
        expected.extend(alone.outputs().take(switch.outputs as usize).skip(expected.len()));
        alone = reference(&parse(&next), &settings, &inputs)?;
        // A new check that would already have fired is the one broken assumption that no state shows.
        let fired = alone.crash.is_some() && inputs_read(&alone) <= switch.inputs;
        if has_check && fired {
            return None;
        }
        text = next;
        methods.push(switch.method);
    }
    expected.extend(alone.outputs().skip(expected.len()));
    assert!(run.until(Until::Points(20_000)).is_some(), "it does not end: {story}");
    assert_eq!(run.outputs(), expected, "{story}");
    Some(methods)
}

#[test]
fn output_is_the_old_versions_and_then_the_new_ones() {
    let methods: Vec<_> = seeds(60).filter_map(hybrid_execution).flatten().collect();
    let direct = methods.iter().filter(|method| **method == Method::Direct).count();
    println!("{direct} of {} updates were direct", methods.len());
    assert!(direct * 2 > seeds(60).count());
}
