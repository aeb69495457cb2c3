//! The snippets of the Redis pages. Each needs a server, so each is run from a copy in `manual/`.

macro_rules! snippets {
    ($($name:ident),+) => {
        const COPIES: &[&str] = &[$(include_str!(concat!("manual/", stringify!($name), ".rs"))),+];

        $(mod $name {
            include!(concat!("manual/", stringify!($name), ".rs"));

            #[tokio::test]
            async fn runs() {
                let server = crate::support::Server::start();
                crate::support::soon(example(&server.url())).await.unwrap();
            }
        })+
    };
}

snippets!(queues, jobs, zip, presence);

#[test]
fn the_copies_are_the_snippets_of_the_pages() {
    let pages = [
        include_str!("../../docs/redis.md"),
        include_str!("../../docs/redis-operations.md"),
        include_str!("../../docs/redis-format.md"),
    ];
    let starts = pages
        .iter()
        .flat_map(|page| page.split("```rust\n").skip(1));
    let snippets: Vec<_> = starts.filter_map(|rest| rest.split("```").next()).collect();
    assert_eq!(snippets, COPIES);
}
