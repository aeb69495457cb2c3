use revocable::redis::{Namespace, lazy_zip};

async fn example(url: &str) -> Result<(), Box<dyn std::error::Error>> {
    let desk = Namespace::connect(url, "desk").await?;
    let customers = desk.queue::<String>("customers").tied();
    let agents = desk.queue::<u32>("agents");
    let mut pairs = lazy_zip((customers.clone(), agents.clone()));

    let waiting = customers.send("Bakery".into()).await?;
    assert!(pairs.try_recv().await?.is_none());
    assert!(customers.is_pending(&waiting).await?);

    agents.send(7).await?;
    let (customer, agent) = pairs.recv().await.expect("it never ends")?;
    assert_eq!((customer.ack().await?, agent.ack().await?), ("Bakery".into(), 7));
    Ok(())
}
