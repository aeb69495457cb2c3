-- How long a caller may wait before it has to look again.

local function until_first(times)
  local first = call('ZRANGE', times, '0', '0', 'WITHSCORES')
  return first[2] and math.max(first[2] - now, 0) or math.huge
end

-- A time to wait as it is returned: -1 when there is no deadline.
local function as_reply(wait)
  return wait == math.huge and -1 or wait
end

