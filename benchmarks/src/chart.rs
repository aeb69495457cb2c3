//! Outcomes as an SVG chart.

use std::error::Error;
use std::fs;
use std::path::Path;

use plotters::prelude::*;

use crate::report::Outcome;

const COLUMNS: usize = 2;
const PANEL_WIDTH: i32 = 480;
const TITLE_HEIGHT: i32 = 34;
const ROW_HEIGHT: i32 = 18;
const BAR_START: i32 = 135;
const LONGEST_BAR: f64 = 205.0;
const OURS: RGBColor = RGBColor(0x1f, 0x6f, 0xeb);
const FASTEST_PEER: RGBColor = RGBColor(0xe0, 0x8a, 0x1e);
const PEERS: RGBColor = RGBColor(0xb0, 0xb7, 0xc0);

/// Draws a panel of bars for each outcome, each panel to its own scale. Our bar is labelled with
/// its ratio to the fastest peer, which has a colour of its own.
pub fn draw_chart(outcomes: &[&Outcome], path: &Path) -> Result<(), Box<dyn Error>> {
    let rows = outcomes.len().div_ceil(COLUMNS);
    let bars = outcomes.iter().map(|outcome| outcome.nanos.len()).max();
    let panel_height = TITLE_HEIGHT + ROW_HEIGHT * (bars.unwrap_or(0) as i32 + 1);
    let size = (
        PANEL_WIDTH as u32 * COLUMNS as u32,
        panel_height as u32 * rows as u32,
    );
    path.parent().map(fs::create_dir_all).transpose()?;
    let canvas = SVGBackend::new(path, size).into_drawing_area();
    canvas.fill(&WHITE)?;

    let (plain, bold) = (("sans-serif", 15), ("sans-serif", 17, FontStyle::Bold));
    for (panel, outcome) in canvas.split_evenly((rows, COLUMNS)).iter().zip(outcomes) {
        panel.draw(&Text::new(&*outcome.name, (12, 12), bold))?;
        let slowest = outcome.nanos.iter().map(|bar| bar.1).fold(0.0, f64::max);
        let (fastest, least) = outcome.fastest_peer().ok_or("a charted row needs a peer")?;
        for (row, &(contender, nanos)) in (0..).zip(&outcome.nanos) {
            let top = TITLE_HEIGHT + row * ROW_HEIGHT;
            let end = BAR_START + (LONGEST_BAR * nanos / slowest) as i32;
            let corners = [(BAR_START, top), (end, top + ROW_HEIGHT - 5)];
            let (colour, remark) = match row {
                0 => (OURS, format!(", {:.2}x", nanos / least)),
                _ if contender == fastest => (FASTEST_PEER, ", fastest peer".into()),
                _ => (PEERS, String::new()),
            };
            panel.draw(&Text::new(contender, (12, top + 1), plain))?;
            panel.draw(&Rectangle::new(corners, colour.filled()))?;
            let time = format!("{nanos:.0} ns{remark}");
            panel.draw(&Text::new(time, (end + 6, top + 1), plain))?;
        }
    }
    Ok(canvas.present()?)
}
