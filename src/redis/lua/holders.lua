-- Puts `holder` in a sorted set of leases, and tells whether it was missing there.
local function hold(holders, holder, lease)
  local was_held = (tonumber(call('ZSCORE', holders, holder)) or 0) > now
  -- In this order the key is never gone, which a Cluster would not allow while its slot moves.
  call('ZADD', holders, digits(now + lease), holder)
  call('ZREMRANGEBYSCORE', holders, '-inf', digits(now))
  keep_for_at_least(holders, lease)
  return not was_held
end

