-- Adds entries in order, as many as there is room for.
--
-- ARGV: 'front' or 'back', the capacity, the time to live, the producer (each of those three
-- may be '-'); then an id and a value for each entry.
-- Returns how many were accepted, and the time after which room may appear unannounced.

local answer = earlier_answer()
if answer then return { tonumber(answer), 0 } end

local q, direction = queue(1), ARGV[5] == 'front' and -1 or 1
local capacity, time_to_live, producer = tonumber(ARGV[6]), tonumber(ARGV[7]), ARGV[8]

local wait = sweep(q)
local count = (#ARGV - 8) / 2
if capacity then
  count = math.max(math.min(count, capacity - call('ZCARD', q.waiting)), 0)
end

if count > 0 then
  local ids = {}
  for i = 1, count do ids[i] = ARGV[7 + 2 * i] end
  local ended = read('ZMSCORE', q.receipts, ids)
  -- This may be a repeat whose answer went early, as when the clock jumps.
  local present = answer == nil and read('HMGET', q.states, ids) or {}
  local before = call('INCRBY', q.counter, digits(count)) - count
  local expiry = time_to_live and digits(now + time_to_live) or NONE
  local terms = ' ' .. expiry .. ' ' .. producer

  local values, states, waiting, deadlines, ties, n = {}, {}, {}, {}, {}, 0
  for i = 1, count do
    if not (ended[i] or present[i]) then
      local id, position = ids[i], digits(direction * (before + i))
      n = n + 2
      values[n - 1], values[n] = id, ARGV[8 + 2 * i]
      states[n - 1], states[n] = id, 'pending 0 ' .. position .. terms
      waiting[n - 1], waiting[n] = position, id
      if time_to_live then deadlines[n - 1], deadlines[n] = expiry, id end
      if producer ~= NONE then ties[n - 1], ties[n] = '0', producer .. ':' .. id end
    end
  end
  insert('HSET', q.values, values)
  insert('HSET', q.states, states)
  insert('ZADD', q.waiting, waiting)
  insert('ZADD', q.deadlines, deadlines)
  if #ties > 0 then
    insert('ZADD', q.tied, ties)
    hold(producers, producer, lease)
    call('ZADD', q.deadlines, digits(now + lease), 'producer:' .. producer)
  end
  if n == 0 and before == 0 then call('DEL', q.counter) end
  announce(q, 'filled')
  wait = math.min(wait, time_to_live or math.huge, #ties > 0 and lease or math.huge)
end

remember(digits(count))
return { count, as_reply(wait) }
