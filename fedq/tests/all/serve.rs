use std::io::{BufRead, BufReader};
use std::process::Child;

use super::*;

pub(super) struct Serving {
    child: Child,
    pub(super) base: String,
}

impl Serving {
    pub(super) fn start(folder: &Folder, arguments: &str) -> Self {
        let mut child = folder.command(&format!("serve {arguments} --bind 127.0.0.1:0")).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        let base = line.trim_start_matches("Serving ").split("/sparql").next().unwrap().to_owned();
        Self { child, base }
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        _ = (self.child.kill(), self.child.wait());
    }
}

#[test]
fn each_route_gives_the_federations_answer() {
    let folder = Folder::new();
    let server = Serving::start(&folder, "books.ttl towns.ttl --page-size 1");
    for kind in ["sparql", "tpf", "brtpf"] {
        for source in [format!("{kind}@{}/{kind}", server.base), format!("{}/{kind}", server.base)] {
            assert_eq!(folder.run(&format!("query {source}"), JOIN), Run::complete(JOINED), "{source}");
        }
    }
}

#[test]
fn a_partial_answer_is_not_taken_for_complete() {
    let (folder, silent) = (Folder::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/", silent.local_addr().unwrap());
    folder.write("f.toml", format!("[[member]]\nkind = 'sparql'\nurl = '{url}'\ntimeout = 0.05\nretries = 0"));
    let server = Serving::start(&folder, "books.ttl towns.ttl --federation f.toml --on-error partial");
    folder.write("g.toml", "[http]\nretries = 0");
    for kind in ["sparql", "tpf"] {
        let run = folder.run(&format!("query {kind}@{}/{kind} --federation g.toml", server.base), JOIN);
        assert!(run.status == 1 && run.err.contains("incomplete"), "{run:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_stops_it_cleanly() {
    let mut server = Serving::start(&Folder::new(), "books.ttl");
    Command::new("kill").arg(server.child.id().to_string()).status().unwrap();
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}
