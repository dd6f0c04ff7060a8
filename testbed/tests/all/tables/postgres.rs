//! A PostgreSQL server of the test's own, on loopback. If the machine has none, Debian's is installed.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub(super) struct Server {
    folder: TempDir,
    port: u16,
    is_root: bool,
}

fn programs() -> Option<PathBuf> {
    let debian = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten()
        .map(|version| version.path().join("bin"));
    debian.chain(std::env::split_paths(&std::env::var_os("PATH")?)).find(|folder| folder.join("initdb").exists())
}

impl Server {
    pub(super) fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        if programs().is_none() {
            // The lock makes tests that start together install it once.
            let install = "flock /tmp/fedq-postgres.lock sh -c 'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qqy postgresql'";
            Command::new("sh")
                .arg("-c")
                .arg(if is_root { install.to_owned() } else { format!("sudo -n {install}") })
                .status()
                .unwrap();
        }
        std::fs::set_permissions(folder.path(), std::fs::Permissions::from_mode(0o777)).unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let server = Self { folder, port, is_root };
        assert!(server.run("initdb", &["-U", "tester", "-A", "trust", "-E", "UTF8", "--no-sync"]));
        let options = format!(
            "-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -c TimeZone=Asia/Tokyo"
        );
        assert!(server.run("pg_ctl", &["-w", "-o", &options, "start"]));
        server
    }

    /// PostgreSQL refuses to run as root.
    fn run(&self, program: &str, arguments: &[&str]) -> bool {
        let program = programs().expect("these tests need PostgreSQL's initdb").join(program);
        let mut command = Command::new(if self.is_root { "runuser" } else { "env" });
        command
            .args(if self.is_root { &["-u", "nobody", "--"][..] } else { &[] })
            .arg(program)
            .arg("-D")
            .arg(self.folder.path().join("data"));
        command.args(arguments).current_dir("/").stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success()
    }

    pub(super) fn url(&self) -> String {
        format!("postgres://tester@127.0.0.1:{}/postgres", self.port)
    }

    pub(super) async fn execute(&self, statements: &str) {
        let (client, connection) = tokio_postgres::connect(&self.url(), tokio_postgres::NoTls).await.unwrap();
        tokio::spawn(connection);
        client.batch_execute(statements).await.unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.run("pg_ctl", &["-m", "immediate", "stop"]);
    }
}
