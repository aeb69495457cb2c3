-- Ending entries.

local function write_receipts(q, ids, outcome)
  write('ZADD', q.receipts, scored(digits((now + receipt_life) * 4 + outcome), ids))
  keep_for_at_least(q.receipts, receipt_life)
  local old = call('ZCOUNT', q.receipts, '-inf', digits(now * 4))
  if old > 0 then
    call('ZREMRANGEBYRANK', q.receipts, '0', digits(math.min(old, #ids + SWEEP) - 1))
  end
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
    if call('EXISTS', q.charges) == 1 then write('HDEL', q.charges, ids) end
  end
  if outcome then write_receipts(q, ids, outcome) end
end

