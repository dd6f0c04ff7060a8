use std::io::Cursor;
use std::time::Duration;

use fedlog::{Analyzer, Findings, FormatString, FormatStringError, LogError, LogReader, LogReaderBuilder};

use crate::samples::*;
use crate::support::*;

const BGP: &str = "?b title \"É\" . ?b author ?a";

fn read(builder: LogReaderBuilder, bytes: impl Into<Vec<u8>>) -> Result<Findings, LogError> {
    Ok(Analyzer::new().with_clients(true).analyze(builder.read("log", Cursor::new(bytes.into()))?))
}

#[test]
fn each_format_is_recognized() {
    for Sample { name, text, names_client } in samples() {
        let findings = read(LogReader::builder(), text).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(findings.bgps.len(), 1, "{name}: {:?}", findings.statistics);
        assert_bgps(&findings.bgps, &[BGP]);
        assert_eq!(findings.bgps[0].count, 1, "{name}");
        assert_eq!(
            Vec::from_iter(&findings.bgps[0].clients),
            Vec::from_iter(names_client.then_some("10.1.2.3")),
            "{name}"
        );
        // Only the line of the other container is of no use.
        assert_eq!(findings.statistics.damaged, u64::from(name == "Compose"), "{name}");
    }
}

#[test]
fn durations_are_read_in_the_unit_of_each_format() {
    let timed = ["upstream", "Traefik", "Google Cloud", "ALB", "ELB", "HAProxy", "Envoy", "QLever"];
    for sample in samples().into_iter().filter(|sample| timed.contains(&sample.name)) {
        let time = read(LogReader::builder(), sample.text).unwrap().templates[0].time;
        assert_eq!(time, Some(Duration::from_millis(20)), "{}", sample.name);
    }
}

#[test]
fn compressed_files_may_be_concatenated_and_say_when_they_are_cut() {
    for (name, bytes) in compressed(filled("ACCESS").as_bytes()) {
        let findings = read(LogReader::builder(), bytes.repeat(3)).unwrap();
        assert_eq!((findings.bgps[0].count, findings.statistics.damaged), (3, 0), "{name}");
        let cut = [&bytes[..], &bytes[..bytes.len() / 2]].concat();
        assert!(read(LogReader::builder(), cut).map_or(true, |findings| findings.statistics.damaged > 0), "{name}");
    }
}

#[test]
fn format_strings_of_nginx_and_apache_are_read() {
    let cases = [
        (
            "$time_local $http_x_forwarded_for $host$uri$is_args$args ${request_time}s",
            "01/May/2024:10:00:00 +0000 10.1.2.3, 10.8.8.8 e.exampleTARGET 0.020s",
        ),
        (r#"%t %a %m \"%U%q\" %>s %D"#, r#"[01/May/2024:10:00:00 +0000] 10.1.2.3 GET "TARGET" 200 20000"#),
        (r#"$msec\t$remote_addr\t"$request_body"\t$request_time"#, "1714557600.123\t10.1.2.3\t\"ESCAPED\"\t0.020"),
    ];
    for (format, line) in cases {
        let builder = LogReader::builder().format(format.parse::<FormatString>().unwrap());
        let findings = read(builder, filled(line)).unwrap();
        assert_bgps(&findings.bgps, &[BGP]);
        assert_eq!(Vec::from_iter(&findings.bgps[0].clients), ["10.1.2.3"]);
        assert_eq!(findings.templates[0].time, Some(Duration::from_millis(20)));
    }
    let error = |format: &str| format.parse::<FormatString>().unwrap_err();
    assert_eq!(error("%h %t"), FormatStringError::NoRequest);
    assert_eq!(error("%r %"), FormatStringError::Unfinished);
    assert_eq!(error("$status$request"), FormatStringError::Adjacent);
}

#[test]
fn an_unknown_log_shows_its_first_line_without_credentials() {
    let cases = [
        ("\nhello \u{1b}[2J\nworld", "hello \\u001B[2J"),
        ("got http://ann:hush@e.example/q?k=hush Authorization: hush", "got http://…@e.example/q?… Auth…"),
        (r#"{"level":"info","msg":"up"}"#, r#"{"level":"info","msg":"up"}"#),
        ("10:00:00 INFO  Server :: Started", "10:00:00 INFO  Server :: Started"),
    ];
    for (text, shown) in cases {
        let error = read(LogReader::builder(), text).unwrap_err();
        assert!(matches!(&error, LogError::Unrecognized { first_line, .. } if first_line == shown), "{error}");
    }
}
