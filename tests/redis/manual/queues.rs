use revocable::redis::{Namespace, RevokeError};

async fn example(url: &str) -> Result<(), Box<dyn std::error::Error>> {
    let shop = Namespace::connect(url, "shop").await?;
    let jobs = shop.queue::<String>("jobs");
    let wrap = jobs.send("wrap".into()).await?;
    let ship = jobs.send("ship".into()).await?;
    assert_eq!(jobs.revoke(&wrap).await?, "wrap");

    let job = jobs.recv().await?; // leased: it comes again unless it is acked
    assert_eq!(jobs.revoke(&ship).await, Err(RevokeError::Taken));
    assert_eq!(job.ack().await?, "ship");
    Ok(shop.close().await?)
}
