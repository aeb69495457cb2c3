//! Runs contenders in turn, and reports their median times as ratios.
//!
//! ```sh
//! cargo bench -p benchmarks --bench queue -- --list
//! PEERS=crossfire,flume cargo bench -p benchmarks --bench queue -- '4 to 1.*150 ns of work$'
//! ```
//!
//! Each argument is a regular expression, and a row is run if its name matches any of them.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `PEERS` | Only these peers, separated by commas. A row that has none of them is left out. |
//! | `ROW_SECONDS` | How long a row goes on for, if five rounds take less. The default is 2. |
//! | `ROUNDS` | Exactly this many rounds, however long they take. |

mod chart;
mod comparison;
mod report;
mod settings;

use std::path::{Path, PathBuf};
use std::process;

pub use chart::draw_chart;
pub use comparison::Comparison;
pub use report::Outcome;

use settings::Settings;

/// Runs the comparisons that the command line selects, and prints Markdown tables as it goes.
pub fn run(comparisons: impl IntoIterator<Item = Comparison>) -> Vec<Outcome> {
    let settings = Settings::read().unwrap_or_else(|reason| refuse(&reason));
    let chosen = choose(comparisons, &settings).unwrap_or_else(|reason| refuse(&reason));
    let mut outcomes = Vec::new();
    for comparison in chosen {
        if settings.only_list {
            println!("{}", comparison.name());
            continue;
        }
        let outcome = comparison.measure(settings.length);
        print!("{}", outcome.markdown_after(outcomes.last()));
        outcomes.push(outcome);
    }
    outcomes
}

/// Where charts are written.
pub fn output_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/benchmarks")
}

fn choose(
    comparisons: impl IntoIterator<Item = Comparison>,
    settings: &Settings,
) -> Result<Vec<Comparison>, String> {
    let mut chosen = Vec::from_iter(comparisons);
    chosen.retain(|comparison| settings.wants_row(comparison.name()));
    if chosen.is_empty() {
        // No failure, since `cargo bench` gives one pattern to every benchmark.
        eprintln!("No row matches; `--list` alone names them all.");
    } else if let Some(peers) = &settings.peers {
        let is_known = |peer: &str| chosen.iter().any(|row| row.has_peer(peer));
        if let Some(unknown) = peers.iter().find(|peer| !is_known(peer)) {
            return Err(format!("No chosen row has a peer named `{unknown}`."));
        }
        chosen.retain(|row| peers.iter().any(|peer| row.has_peer(peer)));
        chosen.iter_mut().for_each(|row| row.keep_peers(peers));
    }
    Ok(chosen)
}

fn refuse(reason: &str) -> ! {
    eprintln!("{reason}");
    process::exit(2)
}
