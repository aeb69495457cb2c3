use revocable::redis::Namespace;
use std::time::Duration;

async fn example(url: &str) -> Result<(), Box<dyn std::error::Error>> {
    let shop = Namespace::connect(url, "shop").await?;
    let mails = shop.queue::<String>("mails").max_deliveries(3);
    let soon = mails.clone().priority(2).delay(Duration::from_millis(10));
    soon.send("to nobody".into()).await?;

    for attempt in 1..=3 {
        let mail = mails.recv().await?;
        assert_eq!(mail.count(), attempt);
        mail.retry_after(Duration::from_millis(10 << attempt)).await?;
    }
    let dead = mails.dead_letters();
    tokio::select! {
        _ = mails.recv() => unreachable!("this moves it, instead of receiving it"),
        letter = dead.recv() => assert_eq!(letter?.ack().await?, "to nobody"),
    }
    Ok(shop.close().await?)
}
