//! A queue's counts in Prometheus's text format.

use revocable::queue::Stats;

pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub fn render(stats: Stats) -> String {
    let (sent, pending, bytes) = (stats.sent(), stats.pending(), stats.weight());
    let mut page = format!(
        "# TYPE jobs_sent_total counter\n\
         jobs_sent_total {sent}\n\
         # TYPE jobs_pending gauge\n\
         jobs_pending {pending}\n\
         # TYPE jobs_pending_bytes gauge\n\
         jobs_pending_bytes {bytes}\n\
         # TYPE jobs_ended_total counter\n"
    );
    for (fate, count) in stats.endings() {
        page += &format!("jobs_ended_total{{fate=\"{fate}\"}} {count}\n");
    }
    page
}
