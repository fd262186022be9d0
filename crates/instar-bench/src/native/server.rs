//! A server that this benchmark started, and ends.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::clients::{Connection, PAGE};
use super::release::{Product, Release};

const NGINX: &str = r#"
daemon off;
worker_processes 2;
pid pid;
error_log log;
events {}
http {
    access_log /dev/null;
    keepalive_requests 1000000000;
    keepalive_timeout 1h;
    server {
        listen unix:FOLDER/socket;
        root FOLDER;
        location /echo/ { rewrite ^/echo/(.*)$ /said/$1; }
        location /said/ { set $said "$uri $arg_n"; return 200 $said; }
        location /far/ { proxy_pass http://unix:FOLDER/far:/; }
        location /r/ { rewrite ^/r/(.*)$ /x?a=1; set $v $1; return 200 $v; }
    }
    server {
        listen unix:FOLDER/far;
        return 200 "far $uri";
    }
}
"#;

pub(super) struct Server {
    pub product: Product,
    child: Child,
    folder: TempDir,
}

impl Server {
    pub(super) fn start(release: &Release) -> anyhow::Result<Server> {
        // The workers of nginx may run as another user.
        let folder =
            tempfile::Builder::new().permissions(Permissions::from_mode(0o755)).tempdir()?;
        let (path, mut command) = (folder.path(), Command::new(&release.program));
        match release.product {
            Product::Redis => {
                command.args(["--port", "0", "--save", "", "--enable-debug-command", "local"]);
                command.arg("--unixsocket").arg(path.join("socket"));
            }
            Product::Nginx => {
                fs::write(path.join("conf"), NGINX.replace("FOLDER", &path.to_string_lossy()))?;
                fs::write(path.join("page"), PAGE)?;
                command.arg("-p").arg(path).args(["-c", "conf", "-e", "log"]);
            }
        }
        let log = File::options().create(true).append(true).open(path.join("log"))?;
        command.current_dir(path).stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        let child = command.spawn().with_context(|| format!("cannot start {release}"))?;
        let mut server = Server { product: release.product, child, folder };
        let deadline = Instant::now() + Duration::from_secs(60);
        while server.connect().is_err() {
            server.check()?;
            ensure!(Instant::now() < deadline, "{release} does not listen");
            thread::sleep(Duration::from_millis(20));
        }
        Ok(server)
    }

    pub(super) fn pid(&self) -> u32 {
        self.child.id()
    }

    pub(super) fn connect(&self) -> anyhow::Result<Connection> {
        Connection::open(self.product, &self.folder.path().join("socket"))
    }

    /// Fails if it has ended, or has lost a worker.
    pub(super) fn check(&mut self) -> anyhow::Result<()> {
        let log = fs::read(self.folder.path().join("log"))?;
        let log = String::from_utf8_lossy(&log);
        let is_well = self.child.try_wait()?.is_none() && !log.contains("exited on signal");
        ensure!(
            is_well,
            "the server crashed: {}",
            Vec::from_iter(log.lines().take(40)).join(" / ")
        );
        Ok(())
    }

    /// The processor time that its main thread has used.
    pub(super) fn time(&self) -> anyhow::Result<Duration> {
        let counts = fs::read_to_string(format!("/proc/{}/schedstat", self.pid()))?;
        Ok(Duration::from_nanos(counts.split(' ').next().unwrap_or_default().parse()?))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Only a master that is asked to end takes its workers with it.
        let is_asked = self.product == Product::Nginx
            && self.child.try_wait().is_ok_and(|ended| ended.is_none())
            && Command::new("kill")
                .arg(self.pid().to_string())
                .status()
                .is_ok_and(|it| it.success());
        if !is_asked {
            _ = self.child.kill();
        }
        _ = self.child.wait();
    }
}
