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
    /// The peer with the least time, and that time.
    pub(crate) fn fastest_peer(&self) -> Option<(&'static str, f64)> {
        let peers = self.nanos.iter().skip(1).copied();
        peers.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A row, which starts a new table unless the one before had the same contenders.
    pub(crate) fn markdown_after(&self, previous: Option<&Self>) -> String {
        let contenders = self.contenders();
        if previous.is_some_and(|previous| previous.contenders() == contenders) {
            return self.row();
        }
        let (names, rule) = (contenders.join(" | "), "---:|".repeat(contenders.len()));
        format!(
            "\n| ns per operation | {names} |\n|---|{rule}\n{}",
            self.row()
        )
    }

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
