-- Every deadline is on the server's clock, in milliseconds since 1970.

local call = redis.call
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- Lua's own conversion keeps only 14 digits.
local function digits(number)
  return string.format('%d', number)
end

-- PEXPIRE's GT would leave alone a key that has no expiry yet.
local function keep_for_at_least(key, milliseconds)
  if call('PTTL', key) < milliseconds then
    call('PEXPIRE', key, digits(milliseconds))
  end
end

-- Puts `holder` in a sorted set of leases, and tells whether it was missing there.
local function hold(holders, holder, lease)
  call('ZREMRANGEBYSCORE', holders, '-inf', digits(now))
  local added = call('ZADD', holders, digits(now + lease), holder)
  keep_for_at_least(holders, lease)
  return added == 1
end
