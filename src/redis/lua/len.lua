-- Returns how many entries wait, or nil while some that have expired are still among them.

local q = queue(1)
return sweep(q) > 0 and call('ZCARD', q.waiting)
