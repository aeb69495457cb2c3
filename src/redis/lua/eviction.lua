-- Returns 1 if the server shows that it evicts keys, for a user who may not run INFO.
--
-- KEYS: one that is otherwise unused.
-- Redis 7 shares one object among all keys that hold the same small number, unless it has to
-- track their use for an LRU or LFU policy. Later versions and Valkey share none.

if redis.REDIS_VERSION_NUM >= 0x080000 or rawget(redis, 'SERVER_NAME') then return 0 end
redis.call('SET', KEYS[1], '1', 'PX', '1000')
local holders = redis.call('OBJECT', 'REFCOUNT', KEYS[1])
redis.call('DEL', KEYS[1])
return holders == 1 and 1 or 0
