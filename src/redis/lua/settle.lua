-- Ends or renews leases. A lease is named by its entry and that entry's count of deliveries.
--
-- ARGV: for each lease 'ack', 'release', 'unclaim' or 'renew', the id, the count.
-- Returns a digit for each: 1 if it was still the caller's, or else 0.

local answer = earlier_answer()
if answer then return answer end

local q, ids = queue(1), {}
for i = 1, (#ARGV - 4) / 3 do ids[i] = ARGV[3 + 3 * i] end

-- Nobody saw the value, so all is as before the claim, unless a producer was told "taken".
local function unclaim(id, state)
  local status, deliveries, position, expiry, producer = state:match(STATE)
  local pending = status == 'claimed'
  requeue(q, id, state)
  call('HSET', q.states, id, table.concat(
    { pending and 'pending' or 'requeued', digits(deliveries - 1), position, expiry, producer }, ' '))
  if pending and expiry ~= NONE then call('ZADD', q.deadlines, expiry, id) end
  if pending and producer ~= NONE then
    call('ZADD', q.tied, '0', producer .. ':' .. id)
    call('ZADD', q.deadlines, 'NX', digits(now), 'producer:' .. producer)
  end
end

-- A server that lost writes can give out one lease twice, and `state` is stale the second time.
local settled = {}
local held, acked, renewed, any_requeued = {}, {}, {}, false
for i, state in ipairs(read('HMGET', q.states, ids)) do
  local action, id = ARGV[2 + 3 * i], ids[i]
  local status, deliveries = (state or ''):match('^(%a+) (%d+)')
  local current = deliveries == ARGV[4 + 3 * i] and not settled[id]
  held[i], settled[id] = '1', current or settled[id]
  if not current then
    held[i] = '0'
  elseif action == 'ack' then
    -- A lease that ran out is as good as held, until somebody else receives the entry.
    if status == 'requeued' then
      call('ZREM', q.waiting, id)
      announce(q, 'room')
    end
    acked[#acked + 1] = id
  elseif status == 'requeued' then
    held[i] = action == 'renew' and '0' or '1'
  elseif action == 'renew' then
    renewed[#renewed + 1] = digits(now + lease)
    renewed[#renewed + 1] = id
  else
    if action == 'unclaim' then unclaim(id, state) else requeue(q, id, state) end
    any_requeued = true
  end
end
write('ZADD', q.deadlines, renewed)
if #acked > 0 then finish(q, acked, TAKEN) end
if any_requeued then announce(q, 'filled') end

answer = table.concat(held)
remember(answer)
return answer
