-- Ends leases. A lease is named by its entry and that entry's count of deliveries.
--
-- ARGV: for each lease 'ack', 'release', 'unclaim', 'lapse' or the milliseconds until a retry;
-- the id; the count.
-- Returns a digit for each: 1 if it was still the caller's, or else 0.

local answer = earlier_answer()
if answer then return answer end

local q, ids, ARGV = queue(1), {}, ARGV
for i = 1, (last_argument - 4) / 3 do ids[i] = ARGV[3 + 3 * i] end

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

-- A server that lost writes can give out one lease twice, and `state` is stale the second time.
local settled = {}
local held, acked, acked_late, any_requeued = {}, {}, {}, false
for i, state in ipairs(read('HMGET', q.states, ids)) do
  local action, id = ARGV[2 + 3 * i], ids[i]
  local status, deliveries = (state or ''):match('^(%a+) (%d+)')
  local current = deliveries == ARGV[4 + 3 * i] and not settled[id]
  if current then settled[id] = true end
  held[i] = current and '1' or '0'
  if current and action == 'ack' then
    -- A lease that ran out is as good as held, until somebody else receives the entry.
    local list = status == 'requeued' and acked_late or acked
    list[#list + 1] = id
  elseif not (current and parse(state)) then
    held[i] = '0'
  elseif action == 'lapse' then
    set_stage(q, id, BACK)
  elseif action ~= 'unclaim' then
    release(id, state, tonumber(action))
    any_requeued = true
  elseif status ~= 'requeued' then
    unclaim(id, state)
    any_requeued = true
  end
end
if #acked > 0 then finish(q, acked, TAKEN) end
withdraw(q, acked_late, TAKEN)
if any_requeued then announce(q, 'filled') end

answer = table.concat(held)
remember(answer)
return answer
