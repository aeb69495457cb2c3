//! A tour of the emitters and hooks, in a small shop. Each stop checks its own outcome.
//!
//! Run it with `cargo run --example events`.

use std::error::Error;
use std::sync::mpsc;

use futures::StreamExt;
use revocable::emitter::{AsyncEmitter, Emitter, Event, Pausable, Step};
use revocable::hooks::Hooks;

type Outcome = Result<(), Box<dyn Error>>;

/// Listeners by key, and with options. Each listens for as long as its subscription is kept.
fn listen() {
    let shop = Emitter::<str, u32>::new();
    let (log, logged) = mpsc::channel();
    let (ship, alert) = (log.clone(), log);

    let shipping = shop.on("order:paid", move |total| {
        ship.send(format!("ship {total}")).unwrap();
    });
    let large = (shop.listen().pattern("order:*")).filter(|total| *total >= 100);
    let _alert = large.first().once(move |key, _| {
        alert.send(format!("first large {key}")).unwrap();
    });

    for total in [20, 150, 300] {
        shop.emit("order:paid", &total);
    }
    drop(shipping);
    assert_eq!(shop.emit("order:paid", &400), 0);

    let heard = Vec::from_iter(logged.try_iter()).join(", ");
    println!("listen     {heard}");
    assert_eq!(heard, "ship 20, first large order:paid, ship 150, ship 300");
}

/// Listeners that answer. The kind of emit decides what becomes of the answers.
fn ask() {
    let checkout = Event::<u32, Result<(), &str>>::new();
    let _checks = [(10, "out of stock"), (5, "too heavy")]
        .map(|(most, why)| checkout.on(move |count| (*count <= most).then_some(()).ok_or(why)));
    let (all, first) = (checkout.emit_collect(&12), checkout.try_emit(&12));
    println!("collect    {all:?}");
    println!("try        {first:?}");
    assert_eq!(all, [Err("out of stock"), Err("too heavy")]);
    assert_eq!(first, Err("out of stock"));

    let price = Event::<u32, Step<u32>>::new();
    let _coupon = price.on(|sum| match sum {
        0..=10 => Step::StopWith(0),
        _ => Step::Replace(sum - 10),
    });
    let _postage = price.on(|sum| Step::Replace(sum + 4));
    let prices = [50, 8].map(|sum| price.waterfall(sum));
    println!("waterfall  50 and 8 cost {prices:?}");
    assert_eq!(prices, [44, 0]);
}

/// Async and sync listeners in one emit, whose future can be spawned.
async fn wait_for_listeners() -> Outcome {
    let quotes = AsyncEmitter::<str, u32, u32>::new();
    let _courier = quotes.on("parcel", |kilos| async move {
        tokio::task::yield_now().await;
        3 * *kilos
    });
    let _post = quotes.on_sync("parcel", |kilos| 4 + kilos);

    let quotes = tokio::spawn(quotes.emit_parallel("parcel", 5)).await?;
    println!("parallel   quotes {quotes:?}");
    assert_eq!(quotes, [15, 9]);
    Ok(())
}

/// Events held back, one of them revoked, and the rest read as a stream.
async fn pause_and_read() -> Outcome {
    let stock = Emitter::<str, u32>::new();
    let deliveries = stock.stream("delivery", 16);
    let front = Pausable::new(stock, 16);

    front.pause();
    front.emit("delivery", 1)?;
    let mistake = front.emit("delivery", 2)?.ok_or("it should be held")?;
    front.emit("delivery", 3)?;
    mistake.revoke()?;
    front.resume();

    // The stream ends with its emitter.
    drop(front);
    let read: Vec<_> = deliveries.collect().await;
    println!("pause      replayed {read:?}");
    assert_eq!(read, [Ok(1), Ok(3)]);
    Ok(())
}

/// Code round an operation, which may change its arguments, stand in for it, or refuse it.
fn hook() {
    let search = Hooks::<String, Vec<&str>, &str>::new();
    let _tidy = search.before(|query| {
        *query = query.trim().to_lowercase();
        match query.as_str() {
            "" => Err("nothing to search for"),
            "offers" => Ok(Some(vec!["mugs"])),
            _ => Ok(None),
        }
    });
    let _sort = search.after(|_, found| {
        found.sort_unstable();
        Ok(())
    });

    let found = [" TEA ", "Offers", " "].map(|query| {
        search.run(&mut query.to_owned(), |query| {
            let shelf = ["teapot", "coffee", "green tea"].into_iter();
            Ok(shelf.filter(|item| item.contains(query)).collect())
        })
    });
    println!("hooks      {found:?}");
    assert_eq!(found[0], Ok(vec!["green tea", "teapot"]));
    assert_eq!(found[1], Ok(vec!["mugs"]));
    assert_eq!(found[2], Err("nothing to search for"));
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    listen();
    ask();
    wait_for_listeners().await?;
    pause_and_read().await?;
    hook();
    Ok(())
}
