-- Acting on times that have passed, a bounded number in each call.

-- Looks again when a living producer's lease ends, and expires at most `most` entries of a
-- dead one. Returns how many that was.
local function check_producer(q, producer, most)
  local member, lease_end = 'producer:' .. producer, lease_end_of(producer)
  local alive = lease_end > now
  local ties = call('ZRANGE', q.tied, '[' .. producer .. ':', '(' .. producer .. ';', 'BYLEX',
    'LIMIT', '0', alive and '1' or digits(most))
  if #ties == 0 then
    call('ZREM', q.deadlines, member)
  elseif alive then
    call('ZADD', q.deadlines, digits(lease_end), member)
  else
    local ids = {}
    for i = 1, #ties do ids[i] = id_in(ties[i]) end
    write('ZREM', q.tied, ties)
    withdraw(q, ids, EXPIRED)
    return #ids
  end
  return 0
end

local function pass_deadlines(q, due)
  local expired, orphans, due_producers, any_requeued = {}, {}, {}, false
  for i, state in ipairs(read('HMGET', q.states, due)) do
    local status, producer = parse(state), due[i]:match('^producer:(.*)')
    if producer then
      due_producers[#due_producers + 1] = producer
    elseif not status then
      orphans[#orphans + 1] = due[i]
    elseif status == 'pending' then
      expired[#expired + 1] = due[i]
    else
      requeue(q, due[i], state)
      any_requeued = true
    end
  end
  if any_requeued then announce(q.waiting, 'filled') end
  withdraw(q, expired, EXPIRED)
  withdraw(q, orphans)
  local allowance = SWEEP
  for _, producer in ipairs(due_producers) do
    if allowance > 0 then allowance = allowance - check_producer(q, producer, allowance) end
  end
end

-- A new entry joins the back of its priority, and a retried one has its old place.
local function end_delays(q, due)
  local ids, states, waiting = {}, {}, {}
  for i = 1, #due do ids[i] = id_in(due[i]) end
  local before = take_numbers(q, #ids)
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    local status, _, position, expiry, producer = parse(state)
    if status == 'pending' then
      position = digits(band_of(position) + before + i)
      states[#states + 1] = ids[i]
      states[#states + 1] = 'pending 0 ' .. position .. ' ' .. expiry .. ' ' .. producer
    end
    if status == 'pending' or status == 'requeued' then
      waiting[#waiting + 1] = position
      waiting[#waiting + 1] = ids[i]
    end
  end
  call('ZREMRANGEBYRANK', q.delayed, '0', digits(#due - 1))
  write('HSET', q.states, states)
  insert('ZADD', q.waiting, waiting)
  if not clear_if_empty(q) then announce(q.waiting, 'filled') end
end

local function until_first(times)
  local first = call('ZRANGE', times, '0', '0', 'WITHSCORES')
  return first[2] and math.max(first[2] - now, 0) or math.huge
end

-- A time to wait as it is returned: -1 when there is no deadline.
local function as_reply(wait)
  return wait == math.huge and -1 or wait
end

local function pass(q, times, act)
  local wait = until_first(times)
  if wait > 0 then return wait end
  act(q, call('ZRANGE', times, '-inf', digits(now), 'BYSCORE', 'LIMIT', '0', SWEEP))
  return until_first(times)
end

-- Returns the time until there is more to do. While that is 0, `waiting` may hold entries that
-- have expired, or lack some that are due. The second result tells whether it lacks some.
local function sweep(q)
  local deadline = pass(q, q.deadlines, pass_deadlines)
  local delay = pass(q, q.delayed, end_delays)
  return math.min(deadline, delay), delay == 0
end

