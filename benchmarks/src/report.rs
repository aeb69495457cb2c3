//! Outcomes as Markdown tables.

/// What one comparison measured.
pub struct Outcome {
    /// The comparison's name.
    pub name: String,
    /// Nanoseconds per operation for each contender, ours first.
    pub nanos: Vec<(&'static str, f64)>,
    pub(crate) targets: Vec<(&'static str, f64)>,
}

impl Outcome {
    fn contenders(&self) -> Vec<&'static str> {
        self.nanos.iter().map(|(name, _)| *name).collect()
    }

    fn row(&self) -> String {
        let ours = self.nanos[0].1;
        let mut row = format!("| {} | {ours:.1} |", self.name);
        for &(peer, nanos) in &self.nanos[1..] {
            let ratio = ours / nanos;
            row += &match self.targets.iter().find(|(name, _)| *name == peer) {
                Some((_, most)) if ratio > *most => {
                    format!(" {nanos:.1} (**{ratio:.2}x**, target {most}x) |")
                }
                _ => format!(" {nanos:.1} ({ratio:.2}x) |"),
            };
        }
        row + "\n"
    }
}

/// One table for each run of comparisons that have the same contenders.
pub(crate) fn tables(outcomes: &[Outcome]) -> String {
    let mut text = String::new();
    for table in outcomes.chunk_by(|a, b| a.contenders() == b.contenders()) {
        let contenders = table[0].contenders();
        text += &format!("\n| ns per operation | {} |\n", contenders.join(" | "));
        text += &format!("|---|{}\n", "---:|".repeat(contenders.len()));
        text.extend(table.iter().map(Outcome::row));
    }
    text
}
