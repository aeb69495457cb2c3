//! The queue and the zip beside other channels.

mod against_tokio;
mod channels;
mod flow;
mod latency;
mod policies;
mod runtimes;
mod tasks;
mod threads;
mod trickle;
mod work;

use against_tokio::Order;

const MESSAGES: u64 = 100_000;
const TEN_TIMES: &str = ", ten times";
const SIZES: [(u64, &str); 2] = [(1, ""), (10, TEN_TIMES)];

fn main() {
    // crossfire's docs recommend this call, which fits its back-off to the machine.
    crossfire::detect_backoff_cfg();

    // The tables and the chart have this order.
    let mut comparisons = tasks::with_work(MESSAGES);
    comparisons.push(tasks::crowded(MESSAGES));
    comparisons.extend(threads::comparisons(MESSAGES));
    for (scale, size) in SIZES {
        comparisons.extend(tasks::empty_loops(MESSAGES * scale, size));
    }
    comparisons.push(latency::comparison("median", 50));
    comparisons.push(latency::comparison("99th percentile", 99));
    comparisons.extend(trickle::comparisons());
    for (scale, size) in SIZES {
        comparisons.extend([
            against_tokio::revoking(400_000 * scale, Order::OldestFirst, size),
            against_tokio::revoking(400_000 * scale, Order::Shuffled, size),
            against_tokio::zipping(MESSAGES * scale, 1, size),
            against_tokio::zipping(MESSAGES * scale, 2, size),
            against_tokio::batching(MESSAGES * scale, size),
        ]);
    }
    for (scale, size) in SIZES {
        comparisons
            .extend([1, 2].map(|threads| against_tokio::matching(MESSAGES * scale, threads, size)));
    }
    for (scale, size) in SIZES {
        comparisons.extend(policies::priorities(MESSAGES * scale, size));
    }
    comparisons.extend(SIZES.map(|(scale, size)| policies::delays(200_000 * scale, size)));
    comparisons.extend(
        SIZES.map(|(scale, size)| policies::latest_by_key(MESSAGES * scale, 1_000 * scale, size)),
    );
    let outcomes = benchmarks::run(comparisons);

    let charted: Vec<_> = (outcomes.iter())
        .filter(|outcome| outcome.nanos.len() > 2 && !outcome.name.ends_with(TEN_TIMES))
        .collect();
    if !charted.is_empty() {
        let path = benchmarks::output_directory().join("queue.svg");
        benchmarks::draw_chart(&charted, &path).expect("the chart can be written");
        println!("\nThe chart is in {}", path.display());
    }
}
