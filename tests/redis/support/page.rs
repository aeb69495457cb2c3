// The last line of each snippet in docs/redis.md, which runs the snippet's `example`.
{
    mod test {
        include!("manual.rs");
    }
    test::run(async |url, _| example(url).await)
}
