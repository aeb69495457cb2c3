-- Returns how many entries are waiting, delayed and leased, or nil if there is tidying left to do.

local q = queue(1)
if audit(q) or sweep(q) == 0 then return false end
local waiting, delayed = call('ZCARD', q.waiting), call('ZCARD', q.delayed)
return { waiting, delayed, math.max(call('HLEN', q.states) - waiting - delayed, 0) }
