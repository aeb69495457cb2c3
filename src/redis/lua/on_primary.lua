-- Runs the command in ARGV, which a replica or another shard would accept by itself. As part of
-- a script that may write to the key in KEYS, it is refused anywhere but on the primary.

return redis.call(unpack(ARGV))
