//! A chart of shares as grouped horizontal bars, in SVG.

const COLOURS: [&str; 3] = ["#8b949e", "#0a66b8", "#1a7f37"];
const WIDTH: usize = 720;
/// Where the bars start, and the length of one that stands for the whole.
const LEFT: usize = 90;
const FULL: usize = 480;
const BAR: usize = 20;
const GROUP: usize = 4 * BAR;
const TOP: usize = 70;

/// Three shares, each a part and its whole.
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) shares: [(usize, usize); 3],
}

pub(crate) fn bars(title: &str, series: [&str; 3], groups: &[Group]) -> String {
    let height = TOP + GROUP * groups.len();
    let mut shapes = vec![rectangle(0, 0, WIDTH, height, "#fff")];
    shapes.push(format!(r#"<text x="{LEFT}" y="24" font-weight="bold">{title}</text>"#));
    for (index, (name, colour)) in series.iter().zip(COLOURS).enumerate() {
        let x = LEFT + 205 * index;
        shapes.extend([rectangle(x, 38, 12, 12, colour), text(x + 18, 49, name)]);
    }
    for (index, group) in groups.iter().enumerate() {
        let top = TOP + GROUP * index;
        shapes.push(text(16, top + BAR + 14, &group.name));
        for (row, (&(part, whole), colour)) in group.shares.iter().zip(COLOURS).enumerate() {
            let (y, length) = (top + BAR * row, FULL * part / whole.max(1));
            let label = format!("{} of {whole}", crate::table::share(part, whole));
            shapes.push(rectangle(LEFT, y, FULL, BAR - 2, "#f0f2f5"));
            shapes.push(rectangle(LEFT, y, length, BAR - 2, colour));
            shapes.push(text(LEFT + length + 6, y + 14, &label));
        }
    }
    let size = format!(r#"width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}""#);
    let font = r#"font-family="sans-serif" font-size="13""#;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} {font}>\n{}\n</svg>\n",
        shapes.join("\n")
    )
}

fn rectangle(x: usize, y: usize, width: usize, height: usize, colour: &str) -> String {
    format!(r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{colour}"/>"#)
}

fn text(x: usize, y: usize, text: &str) -> String {
    format!(r#"<text x="{x}" y="{y}">{text}</text>"#)
}
