use revocable::event_state;
use revocable::redis::Namespace;

async fn example(url: &str) -> Result<(), Box<dyn std::error::Error>> {
    let here = Namespace::connect(url, "shop").await?;
    let there = Namespace::connect(url, "shop").await?; // as another process would

    let billing = there.hold("billing").await?;
    let active = event_state([here.condition("billing")]).await?; // local conditions mix in

    let orders = here.emitter::<u32>("orders").await?;
    let _gaps = orders.on_missed(|why| eprintln!("events may be missing: {why:?}"));
    let paid = orders.listen().key("paid").next();
    there.emitter::<u32>("orders").await?.emit("paid", &7).await?;
    assert_eq!(paid.await, Some(("paid".into(), 7)));

    drop(billing);
    assert_eq!(active.lost().await.name(), "billing");
    Ok(())
}
