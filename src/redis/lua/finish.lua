-- Ending entries.

local function write_receipts(q, ids, outcome)
  write('ZADD', q.receipts, scored(digits((now + receipt_life) * 4 + outcome), ids))
  tend(q.receipts, #ids)
end

-- Removes all that is left of a queue without entries, and tells whether it is one.
local function clear_if_empty(q)
  if call('EXISTS', q.states) == 1 then return false end
  call('UNLINK', q.values, q.deadlines, q.counter, q.charges, q.waiting, q.delayed, q.tied)
  return true
end

-- Leaves only a receipt, or with no `outcome` nothing, of entries that are leased.
local function finish(q, ids, outcome)
  write('HDEL', q.states, ids)
  if not clear_if_empty(q) then
    write('HDEL', q.values, ids)
    write('ZREM', q.deadlines, ids)
    write('HDEL', q.charges, ids)
  end
  if outcome then write_receipts(q, ids, outcome) end
end

-- As `finish`, for entries that may be waiting or delayed, or lack some of their parts.
local function withdraw(q, ids, outcome)
  if #ids == 0 then return end
  local ties, delays, any_delayed = {}, {}, call('EXISTS', q.delayed) == 1
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    local status, _, position, _, producer = parse(state)
    if status and producer ~= NONE then ties[#ties + 1] = producer .. ':' .. ids[i] end
    if status and any_delayed then delays[#delays + 1] = delayed_member(position, ids[i]) end
  end
  write('ZREM', q.tied, ties)
  write('ZREM', q.delayed, delays)
  write('ZREM', q.waiting, ids)
  finish(q, ids, outcome)
  announce(q.waiting, 'room')
end

