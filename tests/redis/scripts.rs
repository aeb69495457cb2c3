//! What the scripts cost the server, and what they assume of it.

use std::time::Duration;

use futures::future::join_all;
use revocable::redis::lazy_zip;

use crate::support::*;

#[tokio::test]
async fn looking_at_a_queue_with_nothing_to_give_or_no_room_writes_nothing() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let jobs = namespace.queue::<u32>("jobs");
    let later = jobs.clone().delay(Duration::from_secs(3600));
    later.send(1).await.unwrap();
    let before = server.fact("rdb_changes_since_last_save");

    let idle = (0..200).map(|number| namespace.queue::<u32>(&number.to_string()));
    let idle: Vec<_> = idle.chain([jobs.clone()]).collect();
    for _ in 0..2 {
        let answers = join_all(idle.iter().map(|queue| queue.try_recv())).await;
        assert!(answers.iter().all(|answer| matches!(answer, Ok(None))));
    }
    assert!(jobs.clone().bounded(1).try_send(2).await.is_err());
    assert_eq!(jobs.len().await, Ok(1));
    assert_eq!(server.fact("rdb_changes_since_last_save"), before);
}

#[tokio::test]
async fn an_empty_claim_that_arrives_after_its_repeat_takes_nothing() {
    let (server, near) = start().await;
    assert!(near.try_recv().await.unwrap().is_none());
    let proxy = Proxy::start(&server);
    let far = connect_with(&proxy.url(), patient()).await;
    let far = far.queue::<u32>("jobs");
    proxy.arm("EVALSHA", Fault::DelayAndStayDown);
    let (received, ()) = tokio::join!(far.try_recv(), async {
        until(async || proxy.struck() == 1).await;
        proxy.set_up(true);
    });
    assert!(received.unwrap().is_none());
    let ticket = near.send(1).await.unwrap();
    proxy.deliver_late().await;
    assert_eq!(near.revoke(&ticket).await, Ok(1));
}

#[tokio::test]
async fn many_values_that_fall_due_together_keep_their_order_and_take_many_short_scripts() {
    let (server, jobs) = start().await;
    let later = jobs.clone().delay(Duration::from_secs(3600));
    send_all(&later, 0..2_000).await;
    later.clone().priority(1).send(2_000).await.unwrap();
    server.make_due("jobs");

    let before = server.script_calls();
    jobs.send(2_001).await.unwrap();
    assert!(server.script_calls() - before >= 2_000 / 256);
    let expected = [2_000].into_iter().chain(0..2_000).chain([2_001]);
    let row = lazy_zip(vec![jobs; 2_002])
        .try_recv()
        .await
        .unwrap()
        .unwrap();
    assert!(row.iter().map(|delivery| **delivery).eq(expected));
}

#[test]
fn times_are_written_whole_on_a_server_whose_long_has_32_bits() {
    let narrow = "local string = { format = function(form, number)
        if form == '%d' then number = (number + 2^31) % 2^32 - 2^31 end
        return string.format(form, number)
    end }";
    let clock = include_str!("../../src/redis/lua/clock.lua");
    let script = format!("{narrow}\n{clock}\nreturn digits(tonumber(ARGV[1]))");
    let server = Server::start();
    for number in [
        0,
        -1,
        (1 << 31) - 1,
        1 << 31,
        -(1 << 31) - 1,
        4_951_461_777_032,
        1_i64 << 52,
    ] {
        let written: String = server.command(&["EVAL", &script, "0", &number.to_string()]);
        assert_eq!(written, number.to_string());
    }
}
