-- Puts `holder` in a sorted set of leases, and tells whether it was missing there.
local function hold(holders, holder, lease)
  local was_held = (tonumber(call('ZSCORE', holders, holder)) or 0) > now
  -- In this order the key is never gone, which a Cluster would not allow while its slot moves.
  call('ZADD', holders, digits(now + lease), holder)
  call('ZREMRANGEBYSCORE', holders, '-inf', digits(now))
  if call('PTTL', holders) < lease then call('PEXPIRE', holders, digits(lease)) end
  return not was_held
end

