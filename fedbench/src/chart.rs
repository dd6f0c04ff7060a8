//! The two charts, as SVG.

use fedcore::text::{escape_controls, escape_markup};

const WIDTH: f64 = 760.0;
const LEFT: f64 = 110.0;
const TOP: f64 = 64.0;
/// Okabe and Ito's palette, which most people with colour blindness can tell apart.
const COLOURS: [&str; 7] = ["#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000"];

/// One bar.
#[derive(Debug, Clone)]
pub struct Bar {
    /// Its length, if it has one.
    pub value: Option<f64>,
    /// The text beside it.
    pub label: String,
}

/// Groups of bars on a logarithmic scale from 1 to 1,000.
pub fn bars(title: &str, series: &[&str], groups: &[(String, Vec<Bar>)]) -> String {
    let (row, x) = (16.0, |value: f64| LEFT + 170.0 * value.clamp(1.0, 1000.0).log10());
    let group_height = row * series.len() as f64 + 10.0;
    let bottom = TOP + group_height * groups.len() as f64;
    let mut shapes = Vec::new();
    for tick in [1.0, 10.0, 100.0, 1000.0] {
        shapes.extend([
            line(x(tick), TOP - 6.0, x(tick), bottom),
            text(x(tick), bottom + 16.0, "middle", &format!("{tick}×")),
        ]);
    }
    for (place, (name, bars)) in groups.iter().enumerate() {
        let top = TOP + group_height * place as f64;
        shapes.push(text(LEFT - 8.0, top + group_height / 2.0 - 2.0, "end", name));
        for (place, (bar, colour)) in bars.iter().zip(COLOURS.into_iter().cycle()).enumerate() {
            let (y, end) = (top + row * place as f64, x(bar.value.unwrap_or(1.0)));
            shapes.extend([
                rectangle(LEFT, y, end - LEFT, row - 2.0, colour),
                text(end + 5.0, y + 11.0, "start", &bar.label),
            ]);
        }
    }
    picture(title, series, bottom + 28.0, &shapes)
}

/// For each series, the count of events so far, until `end` seconds.
pub fn steps(title: &str, series: &[(&str, &[f64])], end: f64) -> String {
    let most = series.iter().map(|(_, times)| times.len()).max().unwrap_or(0).max(1) as f64;
    let (x, y) = (|time: f64| 60.0 + (WIDTH - 100.0) * time / end, |count: f64| TOP + 240.0 * (1.0 - count / most));
    let mut shapes = Vec::new();
    for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
        let (time, count) = (end * share, (most * share).round());
        shapes.extend([
            line(x(0.0), y(count), x(end), y(count)),
            text(x(0.0) - 8.0, y(count) + 4.0, "end", &count.to_string()),
        ]);
        shapes.push(text(x(time), y(0.0) + 18.0, "middle", &format!("{time:.2} s")));
    }
    for ((_, times), colour) in series.iter().zip(COLOURS.into_iter().cycle()) {
        let mut moves: Vec<String> =
            times.iter().zip(1..).map(|(&time, n)| format!("H{:.0}V{:.0}", x(time), y(n.into()))).collect();
        moves.dedup();
        let path = format!("M{} {}{}H{:.0}", x(0.0), y(0.0), moves.concat(), x(end));
        shapes.push(format!(r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>"#));
    }
    picture(title, &series.iter().map(|(name, _)| *name).collect::<Vec<_>>(), y(0.0) + 32.0, &shapes)
}

fn picture(title: &str, series: &[&str], height: f64, shapes: &[String]) -> String {
    let mut parts = vec![
        rectangle(0.0, 0.0, WIDTH, height, "white"),
        format!(r#"<text x="12" y="22" font-size="15">{}</text>"#, escape_markup(&escape_controls(title))),
    ];
    let mut left = 12.0;
    for (name, colour) in series.iter().zip(COLOURS.into_iter().cycle()) {
        parts.extend([rectangle(left, 34.0, 11.0, 11.0, colour), text(left + 15.0, 44.0, "start", name)]);
        left += 28.0 + 6.6 * name.len() as f64;
    }
    let style = r#"xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="12""#;
    format!(
        "<svg {style} viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\">\n{}\n{}\n</svg>\n",
        parts.join("\n"),
        shapes.join("\n")
    )
}

fn line(x1: f64, y1: f64, x2: f64, y2: f64) -> String {
    format!(r##"<line x1="{x1:.0}" y1="{y1:.0}" x2="{x2:.0}" y2="{y2:.0}" stroke="#ddd"/>"##)
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!(r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" fill="{colour}"/>"#)
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{}</text>"#, escape_markup(&escape_controls(words)))
}
