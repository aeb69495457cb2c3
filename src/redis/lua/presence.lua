-- Returns how long each name in KEYS stays held if nobody renews it, all at one instant.

local remaining = {}
for i, holders in ipairs(KEYS) do
  local last = call('ZRANGE', holders, '-1', '-1', 'WITHSCORES')
  remaining[i] = last[2] and math.max(last[2] - now, 0) or 0
end
return remaining
