//! A job that fails, backs off and ends as a dead letter.

use std::time::Duration;

use revocable::redis::Queue;

use crate::Result;
use crate::desk::Desk;

const ATTEMPTS: u64 = 3;
const FIRST_BACK_OFF: Duration = Duration::from_millis(50);

pub async fn a_survey_bounces(desk: &Desk) -> Result {
    let surveys = desk
        .namespace
        .queue::<String>("surveys")
        .max_deliveries(ATTEMPTS);
    let after_the_call = surveys.clone().delay(Duration::from_millis(100));
    let ticket = after_the_call.send("cafe@".into()).await?;
    println!("A survey is to go out a little later, to a mistyped address");

    let dead_letters = surveys.dead_letters();
    let mut attempts = 0;
    let letter = tokio::select! {
        failure = mail(&surveys, &mut attempts) => return failure,
        letter = dead_letters.recv() => letter?,
    };
    assert_eq!((letter.id(), attempts), (ticket.id(), ATTEMPTS));
    println!(
        "The survey to {} is a dead letter, for a person to look at",
        letter.ack().await?
    );
    Ok(())
}

/// A worker, which returns only if the server fails it.
async fn mail(surveys: &Queue<String>, attempts: &mut u64) -> Result {
    loop {
        let survey = surveys.recv().await?;
        *attempts += 1;
        if survey
            .split_once('@')
            .is_some_and(|(_, host)| !host.is_empty())
        {
            survey.ack().await?;
        } else {
            let back_off = FIRST_BACK_OFF * (1 << (survey.count() - 1));
            println!(
                "Attempt {} bounces, and it backs off for {back_off:?}",
                survey.count()
            );
            survey.retry_after(back_off).await?;
        }
    }
}
