//! An order book for one lot at a time, in which every order is accounted for.
//!
//! Each side is a priority queue with the best price first, and a matching zip trades the two
//! heads where they cross. The zip holds nothing, so an order that rests can be cancelled or
//! amended, or can expire, up to the instant of its trade.

#[cfg(not(feature = "tokio"))]
fn main() {
    eprintln!("Orders expire by tokio's clock, so this example needs the `tokio` feature.");
}

#[cfg(feature = "tokio")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    book::trade_for_a_day()
}

#[cfg(feature = "tokio")]
mod book {
    use std::error::Error;
    use std::time::Duration;

    use revocable::lazy_zip;
    use revocable::queue::{self, Fate, Receiver, Sender};
    use revocable::zip::Match;
    use tokio::time::sleep;

    const UNTIL_CANCELLED: Duration = Duration::MAX;
    const MINUTE: Duration = Duration::from_secs(60);

    #[derive(Clone, Copy, Debug)]
    struct Order {
        name: &'static str,
        price: u32,
        good_for: Duration,
    }

    fn order(name: &'static str, price: u32, good_for: Duration) -> Order {
        Order {
            name,
            price,
            good_for,
        }
    }

    /// Orders of one rank rest in the order in which they came.
    fn side(rank: fn(u32) -> i64) -> (Sender<Order>, Receiver<Order>) {
        queue::builder::<Order>()
            .priority(move |order| rank(order.price))
            .time_to_live(|order| order.good_for)
            .build()
    }

    /// Runs until both sides are closed and no prices cross.
    async fn exchange(bids: Receiver<Order>, asks: Receiver<Order>) -> Vec<[&'static str; 2]> {
        let mut crossing =
            lazy_zip((bids, asks)).matching(|(bid, ask)| match bid.price >= ask.price {
                true => Match::Take,
                false => Match::Wait,
            });
        let mut trades = Vec::new();
        while let Some((bid, ask)) = crossing.recv().await {
            println!(
                "{} at {} meets {} at {}",
                bid.name, bid.price, ask.name, ask.price
            );
            assert!(bid.price >= ask.price);
            trades.push([bid.name, ask.name]);
        }
        trades
    }

    /// The clock is paused, so the minutes pass at once.
    #[tokio::main(flavor = "current_thread", start_paused = true)]
    pub async fn trade_for_a_day() -> Result<(), Box<dyn Error>> {
        let (buy, bids) = side(i64::from);
        let (sell, asks) = side(|price| -i64::from(price));
        let exchange = tokio::spawn(exchange(bids, asks));

        let low_bid = buy.try_send_tracked(order("low bid", 95, UNTIL_CANCELLED))?;
        let shy_bid = buy.try_send_tracked(order("shy bid", 97, UNTIL_CANCELLED))?;
        let brief_bid = buy.try_send_tracked(order("brief bid", 99, 5 * MINUTE))?;
        let rash_bid = buy.try_send_tracked(order("rash bid", 100, UNTIL_CANCELLED))?;
        let high_ask = sell.try_send_tracked(order("high ask", 103, UNTIL_CANCELLED))?;
        let fair_ask = sell.try_send_tracked(order("fair ask", 101, UNTIL_CANCELLED))?;
        sleep(MINUTE).await;
        assert_eq!((buy.len(), sell.len()), (4, 2), "no prices cross yet");

        rash_bid.revoke()?;
        shy_bid.replace(order("shy bid", 101, UNTIL_CANCELLED))?;
        assert_eq!(shy_bid.settled().await, Fate::Taken);
        assert!(fair_ask.revoke().is_err(), "it has traded");

        // This ask would have met the brief bid, or the rash one.
        sleep(5 * MINUTE).await;
        let late_ask = sell.try_send_tracked(order("late ask", 98, UNTIL_CANCELLED))?;
        sleep(MINUTE).await;
        let bold_bid = buy.try_send_tracked(order("bold bid", 104, MINUTE))?;

        buy.close();
        sell.close();
        let trades = exchange.await?;
        assert_eq!(trades, [["shy bid", "fair ask"], ["bold bid", "late ask"]]);

        let ledger = [
            ("low bid", low_bid, Fate::Abandoned),
            ("shy bid", shy_bid, Fate::Taken),
            ("brief bid", brief_bid, Fate::Expired),
            ("rash bid", rash_bid, Fate::Revoked),
            ("bold bid", bold_bid, Fate::Taken),
            ("high ask", high_ask, Fate::Abandoned),
            ("fair ask", fair_ask, Fate::Taken),
            ("late ask", late_ask, Fate::Taken),
        ];
        assert_eq!(
            buy.stats().sent() + sell.stats().sent(),
            ledger.len() as u64
        );
        for (name, order, fate) in ledger {
            assert_eq!(order.fate(), Some(fate), "{name}");
            println!("{name}: {fate:?}");
        }
        Ok(())
    }
}
