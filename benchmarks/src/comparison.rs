//! One job and its contenders, and how they are timed.
//!
//! A machine's speed drifts within seconds, so contenders alternate after every single run.
//! criterion and divan finish one contender before they start the next.

use std::time::{Duration, Instant};

use crate::report::Outcome;
use crate::settings::Length;

struct Contender {
    name: &'static str,
    run: Box<dyn FnMut() -> Duration>,
    times: Vec<Duration>,
}

/// One job, done by us and by our peers.
pub struct Comparison {
    name: String,
    operations: u64,
    contenders: Vec<Contender>,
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
        self.contenders.push(Contender {
            name,
            run: Box::new(run),
            times: Vec::new(),
        });
        self
    }

    /// Sets a target: the first contender takes at most `ratio` times as long as `peer`.
    pub fn at_most(mut self, ratio: f64, peer: &'static str) -> Self {
        assert!(self.has_peer(peer), "`{}` has no `{peer}`", self.name);
        self.targets.push((peer, ratio));
        self
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn has_peer(&self, name: &str) -> bool {
        self.contenders.iter().skip(1).any(|peer| peer.name == name)
    }

    pub(crate) fn keep_peers(&mut self, names: &[String]) {
        let ours = self.contenders[0].name;
        let is_kept = |name| name == ours || names.iter().any(|kept| kept == name);
        self.contenders.retain(|contender| is_kept(contender.name));
    }

    pub(crate) fn measure(mut self, length: Length) -> Outcome {
        for warming in &mut self.contenders {
            (warming.run)();
        }
        // Shuffled, so that nobody always inherits the heap and the threads of the same rival.
        let mut order = Vec::from_iter(&mut self.contenders);
        let mut rng = fastrand::Rng::with_seed(1);
        let (start, mut rounds) = (Instant::now(), 0);
        while rounds < length.rounds || start.elapsed() < length.time {
            rng.shuffle(&mut order);
            for contender in &mut order {
                contender.times.push((contender.run)());
            }
            rounds += 1;
        }
        let medians = self.contenders.into_iter().map(|mut contender| {
            let median = contender.times.select_nth_unstable(rounds / 2).1;
            let nanos = median.as_nanos() as f64 / self.operations as f64;
            (contender.name, nanos)
        });
        Outcome {
            name: self.name,
            nanos: medians.collect(),
            targets: self.targets,
        }
    }
}
