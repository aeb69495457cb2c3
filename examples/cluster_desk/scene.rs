//! A bad day at the desk, with every outcome checked.

use std::process;
use std::time::{Duration, SystemTime};

use revocable::event_state;
use revocable::redis::{ErrorKind, RevokeError};
use tokio::process::Child;
use tokio::time::{sleep, timeout};

use crate::desk::Desk;
use crate::{Result, USAGE, follow_up, roles};

pub async fn play(url: &str) -> Result {
    // A namespace of its own, so that runs disturb neither each other nor anything else.
    let started = SystemTime::UNIX_EPOCH.elapsed()?.as_millis();
    let name = format!("cluster_desk-{started}-{}", process::id());
    let desk = Desk::connect(url, &name)
        .await
        .map_err(|error| match error.kind() {
            ErrorKind::Unavailable => format!("found no server: {error}\n{USAGE}"),
            _ => format!("{error}\n{USAGE}"),
        })?;
    let start = |role: &str| Ok(roles::start(role, url, &name)?);
    let scene = async {
        a_kiosk_dies(&desk, start).await?;
        a_matcher_dies(&desk, start).await?;
        follow_up::a_survey_bounces(&desk).await
    };
    let played = timeout(Duration::from_secs(60), scene).await;
    played.map_err(|_| "the scene got stuck")??;

    assert!(desk.customers.is_empty().await? && desk.agents.is_empty().await?);
    println!("Every customer is accounted for: one revoked, one expired, one served.");
    Ok(desk.namespace.close().await?)
}

async fn a_kiosk_dies(desk: &Desk, start: impl Fn(&str) -> Result<Child>) -> Result {
    let mut kiosk = start("kiosk")?;
    let open = event_state([desk.namespace.condition("kiosk")]).await?;
    let bakery = desk.tickets.recv().await?.ack().await?;
    let florist = desk.tickets.recv().await?.ack().await?;
    println!("A kiosk process puts Bakery and Florist in line, and passes on their tickets");

    assert_eq!(desk.customers.revoke(&bakery).await?, "Bakery");
    println!("Bakery gives up, and is revoked from this process");

    kiosk.kill().await?;
    println!(
        "The {} is killed, and goes inactive",
        open.lost().await.name()
    );
    // Its name and its entries have a lease each, and the two end moments apart.
    while desk.customers.is_pending(&florist).await? {
        sleep(Duration::from_millis(50)).await;
    }
    let verdict = desk.customers.revoke(&florist).await;
    assert_eq!(verdict, Err(RevokeError::Expired));
    println!("Florist was tied to it, and has expired");
    Ok(())
}

async fn a_matcher_dies(desk: &Desk, start: impl Fn(&str) -> Result<Child>) -> Result {
    let claimed = desk.news.listen().key("claimed").next();
    let served = desk.news.listen().key("served").next();
    let mut stuck = start("stuck matcher")?;
    let cafe = desk.customers.send("Café 東京".into()).await?;
    event_state([desk.namespace.condition("stuck matcher")]).await?;
    assert!(desk.customers.is_pending(&cafe).await?);
    println!("Café 東京 joins the line, and stays revocable while no agent is free");

    desk.agents.send(7).await?;
    let (_, first) = claimed.await.ok_or("the news ended")?;
    stuck.kill().await?;
    assert_eq!(desk.customers.revoke(&cafe).await, Err(RevokeError::Taken));
    println!("Agent 7 comes free. A matcher process claims both, and is killed before its ack");

    let _matcher = start("matcher")?;
    let (_, second) = served.await.ok_or("the news ended")?;
    assert_eq!((&*second.customer, second.agent), ("Café 東京", 7));
    assert_eq!((first.attempt, second.attempt), (1, 2));
    println!("Its leases run out, and a second matcher serves the same pair");
    Ok(())
}
