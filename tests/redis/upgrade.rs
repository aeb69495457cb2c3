//! A process of the first release beside a new one, in one namespace.
//!
//! `fixtures/released/` holds that release's scripts as they were, and is never edited.

use std::collections::BTreeMap;
use std::time::Duration;

use redis::FromRedisValue;
use revocable::redis::{RevokeError, Ticket};
use serde_json::json;

use crate::schedule::counts;
use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

/// Calls the released scripts as the released client does.
struct Released<'a> {
    server: &'a Server,
    calls: u32,
}

/// An id, its count of deliveries, and its value.
type Lease = (String, String, u32);

macro_rules! released {
    ($name:literal) => {
        concat!(
            "#!lua\n",
            include_str!("fixtures/released/clock.lua"),
            include_str!("fixtures/released/queue.lua"),
            include_str!(concat!("fixtures/released/", $name, ".lua")),
        )
    };
}

impl Released<'_> {
    fn call<R: FromRedisValue>(&mut self, script: &str, arguments: &[&str]) -> R {
        self.calls += 1;
        let parts = "waiting states values deadlines tied receipts counter".split(' ');
        let keys = ["answer:old".into(), "producers".into()].into_iter();
        let keys = keys.chain(parts.map(|part| format!("queue:jobs:{part}")));
        let keys: Vec<_> = keys
            .map(|key| format!("revocable:v1:{{test}}:{key}"))
            .collect();
        let number = self.calls.to_string();
        let mut words = vec!["EVAL", script, "9"];
        words.extend(keys.iter().map(String::as_str));
        words.extend([&number, "300000", "180000", "0"]);
        self.server.command(&[&words, arguments].concat())
    }

    fn send(&mut self, value: u32) -> Ticket<u32> {
        let id = format!("{value:032x}");
        let arguments = ["back", "-", "-", "-", &id, &value.to_string()];
        let (accepted, _): (u32, i64) = self.call(released!("send"), &arguments);
        assert_eq!(accepted, 1);
        serde_json::from_value(json!({ "namespace": "test", "queue": "jobs", "id": id })).unwrap()
    }

    fn claim(&mut self) -> Option<Lease> {
        let (_, claims, values): (i64, String, Vec<u32>) =
            self.call(released!("claim"), &["1", "1"]);
        let (id, deliveries) = claims.split_once(' ')?;
        Some((id.into(), deliveries.into(), values[0]))
    }

    fn settle(&mut self, action: &str, (id, deliveries, value): Lease) -> u32 {
        let held: String = self.call(released!("settle"), &[action, &id, &deliveries]);
        assert_eq!(held, "1");
        value
    }

    fn drain(&mut self) -> Vec<u32> {
        std::iter::from_fn(|| self.claim().map(|lease| self.settle("ack", lease))).collect()
    }

    /// Where the value stood, and its JSON if it is revoked now.
    fn revoke(&mut self, ticket: &Ticket<u32>) -> (String, String) {
        self.call(released!("ticket"), &["revoke", &ticket.id().to_string()])
    }
}

#[tokio::test]
async fn a_released_receiver_keeps_priorities_and_runs_nothing_early() {
    let (server, jobs) = start().await;
    let mut old = Released {
        server: &server,
        calls: 0,
    };
    jobs.send(5).await.unwrap();
    jobs.recv().await.unwrap().retry_after(HOUR).await.unwrap();
    jobs.clone()
        .delay(HOUR)
        .tied()
        .time_to_live(HOUR * 2)
        .send(6)
        .await
        .unwrap();
    jobs.clone().priority(i8::MIN).send(4).await.unwrap();
    old.send(2);
    jobs.send(3).await.unwrap();
    jobs.clone().priority(i8::MAX).send(1).await.unwrap();

    let first = old.claim().unwrap();
    old.settle("release", first);
    assert_eq!(old.drain(), [1, 2, 3, 4]);
    server.make_due("jobs");
    assert_eq!(counts(&jobs).await, (2, 0, 0));
    assert_eq!(old.drain(), [5, 6]);
    assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
}

#[tokio::test]
async fn a_delayed_value_that_a_released_process_ends_stays_ended_and_frees_its_room() {
    let (server, jobs) = start().await;
    let mut old = Released {
        server: &server,
        calls: 0,
    };
    let later = jobs.clone().bounded(3).delay(HOUR);
    let ticket = later.send(1).await.unwrap();
    later.send(2).await.unwrap();
    later
        .clone()
        .time_to_live(Duration::ZERO)
        .send(3)
        .await
        .unwrap();
    assert_eq!(old.claim(), None);
    assert_eq!(old.revoke(&ticket), ("pending".into(), "1".into()));

    later.try_send(4).await.unwrap();
    later.try_send(5).await.unwrap();
    assert_eq!(jobs.revoke(&ticket).await, Err(RevokeError::Revoked));
    server.make_due("jobs");
    assert_eq!(drain(&jobs).await, [2, 4, 5]);
}

#[tokio::test]
async fn every_value_ends_once_while_both_releases_do_everything_in_turn() {
    for seed in 0..3 {
        let (server, jobs) = start().await;
        let (jobs, mut random) = (jobs.max_deliveries(2), fastrand::Rng::with_seed(seed));
        let mut old = Released {
            server: &server,
            calls: 0,
        };
        let (mut tickets, mut ended, mut not_due) = (BTreeMap::new(), Vec::new(), Vec::new());
        for value in 0..400 {
            let chosen = random
                .choice(&tickets)
                .map(|(_, ticket)| Ticket::clone(ticket));
            let sender = jobs.clone().priority(random.i8(-1..=1));
            match (random.u8(..16), chosen) {
                (0..2, _) => drop(tickets.insert(value, old.send(value))),
                (2..4, _) => drop(tickets.insert(value, sender.tied().send(value).await.unwrap())),
                (4..6, _) => {
                    tickets.insert(value, sender.delay(HOUR).send(value).await.unwrap());
                    not_due.push(value);
                }
                (6, Some(ticket)) => ended.extend(old.revoke(&ticket).1.parse::<u32>()),
                (7, Some(ticket)) => ended.extend(jobs.revoke(&ticket).await),
                (8..11, _) => {
                    let Some(lease) = old.claim() else { continue };
                    assert!(!not_due.contains(&lease.2), "seed {seed}");
                    let action = random.choice(["ack", "release", "unclaim"]).unwrap();
                    ended.extend(Some(old.settle(action, lease)).filter(|_| action == "ack"));
                }
                (11..15, _) => {
                    let Some(job) = jobs.try_recv().await.unwrap() else {
                        continue;
                    };
                    assert!(!not_due.contains(&*job), "seed {seed}");
                    match random.u8(..3) {
                        0 => ended.push(job.ack().await.unwrap()),
                        1 => job.release().await.unwrap(),
                        _ => {
                            not_due.push(*job);
                            job.retry_after(HOUR).await.unwrap();
                        }
                    }
                }
                _ => {
                    server.make_due("jobs");
                    not_due.clear();
                }
            }
        }
        server.make_due("jobs");
        ended.extend(drain(&jobs).await);
        ended.extend(drain(&jobs.dead_letters()).await);
        ended.sort();
        assert!(ended.iter().eq(tickets.keys()), "seed {seed}");
        assert_eq!(server.lasting_keys(), ["revocable:format:{test}"]);
    }
}
