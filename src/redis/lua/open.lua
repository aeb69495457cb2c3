-- Returns the namespace's format version, which is ARGV[1] if the namespace is new.
--
-- KEYS: the version's key. ARGV: the version, a channel of the namespace.

-- A user who may not publish must fail here, and not halfway through a script that writes.
redis.call('PUBLISH', ARGV[2], '')
return redis.call('SET', KEYS[1], ARGV[1], 'NX', 'GET') or ARGV[1]
