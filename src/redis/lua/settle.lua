-- Ends leases. A lease is named by its entry and that entry's count of deliveries.
--
-- ARGV: runs of leases, with no lease twice. A run is its length; 'ack', 'release', 'unclaim',
-- 'lapse' or the milliseconds until a retry; the count; and its ids.
-- Returns a digit for each: 1 if it was still the caller's, or else 0.

if answer then return answer end

local q, any_requeued = queue(1), false

-- Nobody saw the value, so all is as before the claim, unless a producer was told "taken".
local function unclaim(id, state)
  local status, deliveries, position, expiry, producer = parse(state)
  local pending = status == 'claimed'
  requeue(q, id, state)
  call('HSET', q.states, id, table.concat(
    { pending and 'pending' or 'requeued', digits(deliveries - 1), position, expiry, producer }, ' '))
  if pending then watch_over(q, id, expiry, producer) end
  set_stage(q, id, deliveries == '1' and BACK or OUT)
end

local function release(id, state, delay)
  requeue(q, id, state)
  set_stage(q, id, BACK)
  if delay then
    local _, _, position = parse(state)
    call('ZREM', q.waiting, id)
    call('ZADD', q.delayed, due_after(delay), delayed_member(position, id))
  end
end

local held, acked, acked_late = {}, {}, {}

local function settle(id, state, action, deliveries)
  local status, current = parse(state)
  if current ~= deliveries then return '0' end
  if action == 'ack' then
    -- A lease that ran out is as good as held, until somebody else receives the entry.
    table.insert(status == 'requeued' and acked_late or acked, id)
  elseif action == 'lapse' then
    set_stage(q, id, BACK)
  elseif action ~= 'unclaim' then
    release(id, state, tonumber(action))
    any_requeued = true
  elseif status ~= 'requeued' then
    unclaim(id, state)
    any_requeued = true
  end
  return '1'
end

local at = 5
while at < last_argument do
  local ids = { unpack(ARGV, at + 3, at + 2 + ARGV[at]) }
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    held[#held + 1] = settle(ids[i], state, ARGV[at + 1], ARGV[at + 2])
  end
  at = at + 3 + #ids
end
if #acked > 0 then finish(q, acked, TAKEN) end
withdraw(q, acked_late, TAKEN)
if any_requeued then announce(q.waiting, 'filled') end

answer = table.concat(held)
remember(answer)
return answer
