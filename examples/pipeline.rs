//! A print shop as a pipeline of bounded stages, in which every request is accounted for.
//!
//! ```text
//! requests ─────────────┐
//!                       ├─ lazy_zip ─ print ─ printed ─ deliver
//! paper (a Stream) ─────┘
//! ```
//!
//! While the shop has no paper, one request is cancelled, one is superseded and one times out.

use std::collections::BTreeMap;
use std::error::Error;
use std::time::Duration;

use futures::{StreamExt, stream};
use revocable::lazy_zip;
use revocable::queue::{self, Receiver, Sender};
use tokio::time::timeout;

type Request = &'static str;

#[derive(Debug, PartialEq)]
enum Fate {
    Delivered { sheet: u32 },
    Cancelled,
    Superseded,
    TimedOut,
}

#[derive(Default)]
struct Ledger(BTreeMap<Request, Fate>);

impl Ledger {
    fn record(&mut self, request: Request, fate: Fate) {
        println!("{request}: {fate:?}");
        let earlier = self.0.insert(request, fate);
        assert_eq!(earlier, None, "{request} ended twice");
    }
}

/// The zip leaves a request in its queue, and so revocable, until there is a sheet for it.
async fn print(requests: Receiver<Request>, paper: Receiver<u32>, printed: Sender<(Request, u32)>) {
    let mut jobs = lazy_zip((requests, paper));
    // Room in the next stage comes first, so that no job is taken only to wait for it.
    while let Ok(room) = printed.reserve().await
        && let Some(job) = jobs.recv().await
    {
        room.send(job);
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let (requests, waiting) = queue::bounded(4);
    let (tray, paper) = queue::bounded(2);
    let (printed, deliveries) = queue::bounded(1);
    let printer = tokio::spawn(print(waiting, paper, printed));
    let mut ledger = Ledger::default();

    requests.send("invoice").await?;
    let poster = requests.send("poster").await?;
    let report = requests.send("report, draft").await?;
    requests.send("menu").await?;

    // Revoking frees a slot of the full queue, and replacing keeps the place in line.
    ledger.record(poster.revoke()?, Fate::Cancelled);
    ledger.record(report.replace("report, final")?, Fate::Superseded);

    let mut urgent = requests.transfer("boarding pass");
    match timeout(Duration::from_millis(50), &mut urgent).await {
        Ok(taken) => return Err(format!("no paper, yet the transfer ended: {taken:?}").into()),
        Err(_elapsed) => ledger.record(urgent.revoke()?, Fate::TimedOut),
    }

    // Paper arrives, as an endless stream. Forwarding stops when the printer has gone.
    let supplier = tokio::spawn(stream::iter(1..).map(Ok).forward(tray.into_sink()));
    // A closed queue drains, and each stage ends when the one before it has.
    requests.close();
    while let Some((request, sheet)) = deliveries.recv().await {
        ledger.record(request, Fate::Delivered { sheet });
    }
    printer.await?;
    assert!(supplier.await?.is_err());

    let expected = BTreeMap::from([
        ("invoice", Fate::Delivered { sheet: 1 }),
        ("poster", Fate::Cancelled),
        ("report, draft", Fate::Superseded),
        ("report, final", Fate::Delivered { sheet: 2 }),
        ("menu", Fate::Delivered { sheet: 3 }),
        ("boarding pass", Fate::TimedOut),
    ]);
    assert_eq!(ledger.0, expected);
    println!("All {} requests are accounted for.", expected.len());
    Ok(())
}
