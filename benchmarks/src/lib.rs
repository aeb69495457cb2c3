//! Measures contenders in turn with criterion, and reports them as ratios from one run.
//!
//! `cargo bench -p benchmarks --bench queue -- TEXT` runs the comparisons whose name holds
//! `TEXT`. `ROUNDS` sets how many turns each contender gets.

mod chart;
mod report;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use criterion::{Criterion, SamplingMode};

pub use chart::draw_chart;
pub use report::Outcome;

const DEFAULT_ROUNDS: usize = 5;

type Run = Box<dyn FnMut() -> Duration>;

/// One job, done by us and by our peers.
pub struct Comparison {
    name: String,
    operations: u64,
    contenders: Vec<(&'static str, Run)>,
    targets: Vec<(&'static str, f64)>,
}

impl Comparison {
    /// One run of a contender does `operations` operations; times are reported per operation.
    pub fn new(name: impl Into<String>, operations: u64) -> Self {
        Self {
            name: name.into(),
            operations,
            contenders: Vec::new(),
            targets: Vec::new(),
        }
    }

    /// `run` does the job once and says how long it took. The first contender is the one judged.
    pub fn contender(
        mut self,
        name: &'static str,
        run: impl FnMut() -> Duration + 'static,
    ) -> Self {
        self.contenders.push((name, Box::new(run)));
        self
    }

    /// Sets a target: the first contender takes at most `ratio` times as long as `peer`.
    pub fn at_most(mut self, ratio: f64, peer: &'static str) -> Self {
        self.targets.push((peer, ratio));
        self
    }

    /// Contenders take turns, so that a slow spell of the machine falls on all of them.
    fn measure(mut self, rounds: usize) -> Outcome {
        let mut samples = vec![Vec::new(); self.contenders.len()];
        for _ in 0..rounds {
            for ((contender, run), samples) in self.contenders.iter_mut().zip(&mut samples) {
                samples.push(median_nanos(&self.name, contender, run) / self.operations as f64);
            }
        }
        let names = self.contenders.iter().map(|(name, _)| *name);
        Outcome {
            name: self.name,
            nanos: names.zip(samples.into_iter().map(median)).collect(),
            targets: self.targets,
        }
    }
}

/// Runs the comparisons that the command line selects, and prints a Markdown table of them.
pub fn run(comparisons: impl IntoIterator<Item = Comparison>) -> Vec<Outcome> {
    let filter = env::args().skip(1).find(|arg| !arg.starts_with('-'));
    let rounds = env::var("ROUNDS").map_or(DEFAULT_ROUNDS, |rounds| {
        let rounds = rounds.parse().ok().filter(|&rounds| rounds > 0);
        rounds.expect("ROUNDS must be a positive whole number")
    });
    let outcomes: Vec<_> = comparisons
        .into_iter()
        .filter(|comparison| {
            filter
                .as_ref()
                .is_none_or(|text| comparison.name.contains(text))
        })
        .map(|comparison| comparison.measure(rounds))
        .collect();
    println!("{}", report::tables(&outcomes));
    outcomes
}

/// Where measurements and charts are written.
pub fn output_directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/benchmarks")
}

fn median_nanos(comparison: &str, contender: &str, run: &mut Run) -> f64 {
    // criterion hands its estimates out as files only, under a folder named after the group.
    let directory = output_directory().join("latest");
    let _ = fs::remove_dir_all(&directory);
    let mut criterion = Criterion::default()
        .output_directory(&directory)
        .sample_size(10)
        .nresamples(1001)
        .warm_up_time(Duration::from_millis(30))
        .measurement_time(Duration::from_millis(150));
    let mut group = criterion.benchmark_group(comparison);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(contender, |bencher| {
        bencher.iter_custom(|runs| (0..runs).map(|_| run()).sum());
    });
    group.finish();

    let estimates = only_entry(&only_entry(&directory)).join("new/estimates.json");
    let estimates = fs::read(estimates).expect("criterion wrote its estimates");
    let estimates: serde_json::Value = serde_json::from_slice(&estimates).expect("they are JSON");
    let median = estimates["median"]["point_estimate"].as_f64();
    median.expect("they hold a median")
}

fn only_entry(directory: &Path) -> PathBuf {
    let entry = fs::read_dir(directory)
        .ok()
        .and_then(|mut all| all.next()?.ok());
    entry.expect("criterion made a folder").path()
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
