//! Clients that know the right reply to each of their requests.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};

use super::release::Product;

/// How many connections make a load.
const CONNECTIONS: usize = 50;

/// The content of the file that nginx serves.
pub(super) const PAGE: &str = "a page that does not change\n";

/// How many rounds a value stays in redis before it is read back.
const KEPT: u64 = 64;

pub(super) struct Connection {
    product: Product,
    stream: BufReader<UnixStream>,
    /// The version in the last `Server` header.
    version: String,
}

/// Connections that each have a request under way at all times.
pub(super) struct Load {
    connections: Vec<Connection>,
    rounds: u64,
    /// How many replies have been checked.
    pub replies: u64,
}

impl Connection {
    pub(super) fn open(product: Product, socket: &Path) -> anyhow::Result<Connection> {
        let stream = UnixStream::connect(socket)?;
        stream.set_read_timeout(Some(Duration::from_secs(600)))?;
        Ok(Connection { product, stream: BufReader::new(stream), version: String::new() })
    }

    /// Sends commands of redis, or asks nginx for paths.
    fn send<'r>(&mut self, requests: impl Iterator<Item = &'r str>) -> anyhow::Result<()> {
        let text = String::from_iter(requests.map(|request| match self.product {
            Product::Redis => format!("{request}\r\n"),
            Product::Nginx => format!("GET {request} HTTP/1.1\r\nHost: bench\r\n\r\n"),
        }));
        Ok(self.stream.get_mut().write_all(text.as_bytes())?)
    }

    fn line(&mut self) -> anyhow::Result<String> {
        let mut line = String::new();
        ensure!(self.stream.read_line(&mut line)? > 0, "the server closed a connection");
        Ok(line.trim_end().into())
    }

    fn text(&mut self, length: usize) -> anyhow::Result<String> {
        let mut bytes = vec![0; length];
        self.stream.read_exact(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    /// The content of the next reply.
    fn receive(&mut self) -> anyhow::Result<String> {
        let first = self.line()?;
        if self.product == Product::Redis {
            return match (
                first.split_at_checked(1),
                first.get(1..).unwrap_or_default().parse::<usize>(),
            ) {
                (Some(("$", _)), Ok(length)) => Ok(self.text(length + 2)?.trim_end().into()),
                (Some(("*", _)), Ok(count)) => {
                    Ok((0..count).map(|_| self.receive()).collect::<Result<Vec<_>, _>>()?.join(" "))
                }
                (Some(("+" | ":", content)), _) => Ok(content.into()),
                _ => Ok(first),
            };
        }
        ensure!(first == "HTTP/1.1 200 OK", "a reply starts with `{first}`");
        let mut length = 0;
        while let Some((name, value)) = self.line()?.split_once(": ") {
            match name {
                "Content-Length" => length = value.parse()?,
                "Server" => self.version = value.trim_start_matches("nginx/").into(),
                _ => {}
            }
        }
        self.text(length)
    }

    pub(super) fn ask(&mut self, request: &str) -> anyhow::Result<String> {
        self.send([request].into_iter())?;
        self.receive()
    }

    /// The server's version, and its answers to requests that some releases answer in a new way.
    fn probe(&mut self) -> anyhow::Result<Vec<String>> {
        if self.product == Product::Nginx {
            let answer = self.ask("/r/a%20b")?;
            return Ok(vec![self.version.clone(), answer]);
        }
        let info = self.ask("INFO server")?;
        let version = info.lines().find_map(|line| line.strip_prefix("redis_version:"));
        let version = version.context("INFO has no version")?.into();
        let number =
            self.ask(r#"EVAL "redis.call('set','n',100000000) return redis.call('get','n')" 0"#)?;
        let tips = self.ask("COMMAND INFO client|setname")?.matches("_policy").count();
        let docs = self.ask("COMMAND DOCS replicaof client|list bitfield xsetid")?.len();
        Ok(vec![version, number, format!("{tips} tips"), format!("{docs} bytes of docs")])
    }
}

/// What one client asks in one round, with the right replies.
fn script(product: Product, client: usize, round: u64) -> Vec<(String, String)> {
    if product == Product::Nginx {
        return vec![match (round + client as u64) % 3 {
            0 => ("/page".into(), PAGE.into()),
            1 => (format!("/echo/{client}?n={round}"), format!("/said/{client} {round}")),
            _ => (format!("/far/{client}/{round}"), format!("far /{client}/{round}")),
        }];
    }
    let (slot, earlier) = (round % KEPT, round.checked_sub(KEPT));
    let kept = earlier.map_or("$-1".into(), |earlier| earlier.to_string());
    let is_new = u8::from(earlier.is_none()).to_string();
    let mut script = vec![
        (format!("INCR count:{client}"), (round + 1).to_string()),
        (format!("SET text:{client}:{slot} {round} GET"), kept.clone()),
        (format!("HGET hash:{client} {slot}"), kept.clone()),
        (format!("HSET hash:{client} {slot} {round}"), is_new.clone()),
        (format!("ZSCORE sorted:{client} {slot}"), kept.clone()),
        (format!("ZADD sorted:{client} {round} {slot}"), is_new),
        (format!("RPUSH list:{client} {round}"), (round.min(KEPT) + 1).to_string()),
        (
            format!(r#"EVAL "return redis.call('get', KEYS[1])" 1 text:{client}:{slot}"#),
            round.to_string(),
        ),
    ];
    script.extend(earlier.map(|_| (format!("LPOP list:{client}"), kept)));
    script
}

impl Load {
    pub(super) fn new(connect: impl Fn() -> anyhow::Result<Connection>) -> anyhow::Result<Load> {
        let connections = (0..CONNECTIONS).map(|_| connect()).collect::<Result<_, _>>()?;
        Ok(Load { connections, rounds: 0, replies: 0 })
    }

    /// Has each connection ask so many times. Fails on a wrong reply.
    pub(super) fn run(&mut self, rounds: u64) -> anyhow::Result<()> {
        for _ in 0..rounds {
            let mut scripts = Vec::new();
            for (client, connection) in self.connections.iter_mut().enumerate() {
                scripts.push(script(connection.product, client, self.rounds));
                connection.send(scripts[client].iter().map(|(request, _)| &**request))?;
            }
            for (connection, script) in self.connections.iter_mut().zip(scripts) {
                for (request, right) in script {
                    let reply =
                        connection.receive().with_context(|| format!("no reply to `{request}`"))?;
                    ensure!(reply == right, "`{request}` gave `{reply}`, not `{right}`");
                    self.replies += 1;
                }
            }
            self.rounds += 1;
        }
        Ok(())
    }

    /// Runs from before some work until all that was stored during it has been read back.
    pub(super) fn during<T>(
        &mut self,
        work: impl FnOnce() -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.run(KEPT)?;
        let is_done = AtomicBool::new(false);
        thread::scope(|scope| {
            let clients = scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    self.run(1)?;
                }
                self.run(KEPT)
            });
            let result = work();
            is_done.store(true, Ordering::Relaxed);
            clients.join().map_err(|_| anyhow!("the clients panicked"))?.and(result)
        })
    }

    /// What the server says to the probes. Each connection, and so each worker, must agree.
    pub(super) fn probe(&mut self) -> anyhow::Result<Vec<String>> {
        let answers = self.connections.iter_mut().map(Connection::probe);
        let mut answers = answers.collect::<Result<Vec<_>, _>>()?;
        answers.dedup();
        ensure!(answers.len() == 1, "the connections get different answers: {answers:?}");
        Ok(answers.remove(0))
    }
}
