//! Headless Chromium, driven by its DevTools protocol over a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use serde_json::{Value, json};

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --remote-debugging-pipe";

/// A browser with one tab. It ends when this is dropped.
pub(super) struct Chromium {
    process: Child,
    answers: BufReader<ChildStdout>,
    session: Value,
    calls: u64,
}

/// The program that `CHROMIUM` names, or else the first on the path.
fn program() -> Option<PathBuf> {
    let folders = Vec::from_iter(env::split_paths(&env::var_os("PATH")?));
    let names = ["chromium", "chromium-browser", "google-chrome"];
    let mut places = names.iter().flat_map(|name| folders.iter().map(move |it| it.join(name)));
    env::var_os("CHROMIUM").map(PathBuf::from).or_else(|| places.find(|place| place.is_file()))
}

impl Chromium {
    /// Starts a browser that keeps its files in `folder`, if there is one.
    pub(super) fn start(folder: &Path) -> Option<Chromium> {
        // The browser reads descriptor 3 and writes 4, which only a shell can hand to it safely.
        let mut command = Command::new("sh");
        command.args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#]);
        command.arg(program()?).args(FLAGS.split_whitespace());
        command.arg(format!("--user-data-dir={}", folder.join("profile").display()));
        // As root it does not start with its sandbox.
        command.args((folder.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let answers = BufReader::new(process.stdout.take().unwrap());
        let mut browser = Chromium { process, answers, session: Value::Null, calls: 0 };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = browser.call("Target.attachToTarget", attach)["sessionId"].take();
        browser.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        Some(browser)
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut request = json!({"id": self.calls, "method": method, "params": parameters});
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        write!(self.process.stdin.as_mut().unwrap(), "{request}\0").unwrap();
        loop {
            let mut message = Vec::new();
            self.answers.read_until(0, &mut message).unwrap();
            assert_eq!(message.pop(), Some(0), "the browser ended during {method}");
            let mut answer: Value = serde_json::from_slice(&message).unwrap();
            if answer["id"] == self.calls {
                assert!(answer["error"].is_null(), "{method}: {answer}");
                return answer["result"].take();
            }
        }
    }

    /// Loads a page afresh.
    pub(super) fn open(&mut self, address: &str) {
        for url in ["about:blank", address] {
            self.call("Page.navigate", json!({"url": url}));
        }
        self.until("location.protocol == 'file:' && document.readyState == 'complete'");
    }

    /// The value of an expression of JavaScript.
    pub(super) fn value(&mut self, expression: &str) -> Value {
        let request =
            json!({"expression": expression, "returnByValue": true, "awaitPromise": true});
        let mut answer = self.call("Runtime.evaluate", request);
        assert!(answer["exceptionDetails"].is_null(), "{expression}: {answer}");
        answer["result"]["value"].take()
    }

    /// Waits for a condition to hold.
    pub(super) fn until(&mut self, condition: &str) {
        for _ in 0..600 {
            if self.value(condition) == true {
                return;
            }
            thread::sleep(Duration::from_millis(50));
        }
        panic!("never true: {condition}");
    }

    /// Clicks the middle of an element with the mouse.
    pub(super) fn click(&mut self, selector: &str) {
        let middle = self.value(&format!(
            "{{ const it = document.querySelector({}); it.scrollIntoView({{block: 'center'}}); \
             const box = it.getBoundingClientRect(); [box.x + box.width / 2, box.y + box.height / 2] }}",
            json!(selector)
        ));
        for step in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": step, "x": middle[0], "y": middle[1], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// Presses the key of each character.
    pub(super) fn press(&mut self, keys: &str) {
        for character in keys.chars() {
            let (key, code) = match character {
                '\r' => ("Enter".into(), 13),
                '\t' => ("Tab".into(), 9),
                other => (other.to_string(), 0),
            };
            for (step, text) in [("keyDown", character.to_string()), ("keyUp", String::new())] {
                let event =
                    json!({"type": step, "key": key, "text": text, "windowsVirtualKeyCode": code});
                self.call("Input.dispatchKeyEvent", event);
            }
        }
    }
}

impl Drop for Chromium {
    /// A browser ends by itself, with all its processes, when its input is closed.
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        _ = self.process.wait();
    }
}
