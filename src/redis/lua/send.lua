-- Adds entries in order, as many as there is room for.
--
-- ARGV: the capacity or '-'; then runs of entries. A run is its length, 'front' or 'back', the
-- priority, the delay, the time to live or '-', the producer or '-', its ids and its values.
-- Returns how many were accepted, and the time after which room may appear unannounced.

if answer then return { tonumber(answer), 0 } end

local q, capacity = queue(1), tonumber(ARGV[5])
local wait, some_are_due = sweep(q)

local room = math.huge
if some_are_due then
  -- They were there first.
  room = 0
elseif capacity then
  local delayed = call('ZCARD', q.delayed)
  room = math.max(capacity - call('ZCARD', q.waiting) - delayed, 0)
  if room == 0 and delayed > 0 and audit_index(q, q.delayed, SAMPLE) then wait = 0 end
end

-- Adds the first `count` entries of the run that starts at `at`.
local function add(at, count)
  local band, delay = -ARGV[at + 2] * BAND, tonumber(ARGV[at + 3])
  local direction = ARGV[at + 1] == 'front' and delay == 0 and -1 or 1
  local time_to_live, producer = tonumber(ARGV[at + 4]), ARGV[at + 5]
  local expiry = time_to_live and digits(now + time_to_live) or NONE
  local terms, due = ' ' .. expiry .. ' ' .. producer, delay > 0 and due_after(delay)

  local ids, values_at = { unpack(ARGV, at + 6, at + 5 + count) }, at + 5 + ARGV[at]
  local ended = read('ZMSCORE', q.receipts, ids)
  -- This may be a repeat whose answer went early, as when the clock jumps.
  local present = answer == nil and read('HMGET', q.states, ids) or {}
  local before = take_numbers(q, count)

  local values, states, places = sized(2 * count), sized(2 * count), sized(2 * count)
  local new, n = sized(count), 0
  for i = 1, count do
    if not (ended[i] or present[i]) then
      local id, position = ids[i], digits(band + direction * (before + i))
      local first, second = 2 * n + 1, 2 * n + 2
      n = n + 1
      new[n] = id
      values[first], values[second] = id, ARGV[values_at + i]
      states[first], states[second] = id, 'pending 0 ' .. position .. terms
      places[first], places[second] = due or position, due and delayed_member(position, id) or id
    end
  end
  if n == 0 then return clear_if_empty(q) end
  insert('HSET', q.values, values)
  insert('HSET', q.states, states)
  insert('ZADD', due and q.delayed or q.waiting, places)
  if time_to_live then insert('ZADD', q.deadlines, scored(expiry, new)) end
  if producer ~= NONE then
    for i = 1, n do new[i] = producer .. ':' .. new[i] end
    insert('ZADD', q.tied, scored('0', new))
    hold(producers, producer, lease)
    call('ZADD', q.deadlines, digits(now + lease), 'producer:' .. producer)
  end
  wait = math.min(wait, time_to_live or math.huge, producer ~= NONE and lease or math.huge)
end

local accepted, at = 0, 6
while at < last_argument and accepted < room do
  local count = math.min(ARGV[at], room - accepted)
  add(at, count)
  accepted, at = accepted + count, at + 6 + 2 * ARGV[at]
end

-- A delayed entry is announced too, so that receivers learn when to look.
if accepted > 0 then announce(q.waiting, 'filled') end
if accepted > 0 or again then remember(digits(accepted)) end
return { accepted, as_reply(wait) }
