-- What the queue scripts share. docs/redis.md describes the keys and the states.
--
-- KEYS: the caller's last answer, the producers, then seven for each queue.
-- ARGV: the call's number, the life of a receipt, a lease, the database; then the script's own.

local last_answer, producers = KEYS[1], KEYS[2]
local receipt_life, lease, database = tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]

local NONE = '-'
local STATE = '^(%a+) (%d+) (%S+) (%S+) (%S+)'
local TAKEN, REVOKED, EXPIRED, NEVER_SEEN = 0, 1, 2, 3
-- Bounds on the work of one sweep, and on the values that `unpack` is given.
local SWEEP, CHUNK = 256, 1000
local INDEXED_FROM = 24

local function queue(number)
  local at = 2 + (number - 1) * 7
  return {
    waiting = KEYS[at + 1], states = KEYS[at + 2], values = KEYS[at + 3],
    deadlines = KEYS[at + 4], tied = KEYS[at + 5], receipts = KEYS[at + 6], counter = KEYS[at + 7],
  }
end

local function write(command, key, arguments)
  for from = 1, #arguments, CHUNK do
    call(command, key, unpack(arguments, from, math.min(from + CHUNK - 1, #arguments)))
  end
end

-- The server keeps a small hash or sorted set as a flat list, and searches all of it for each
-- entry of a batch. A member too long for that form, added for a moment, has it indexed instead.
local REMOVAL = { HSET = 'HDEL', ZADD = 'ZREM' }
local function insert(command, key, arguments)
  if #arguments < 2 * INDEXED_FROM then return write(command, key, arguments) end
  local long = ('0'):rep(65)
  call(command, key, long, long)
  write(command, key, arguments)
  call(REMOVAL[command], key, long)
end

local function read(command, key, ids)
  local found = call(command, key, unpack(ids, 1, math.min(CHUNK, #ids)))
  for from = CHUNK + 1, #ids, CHUNK do
    for _, item in ipairs(call(command, key, unpack(ids, from, math.min(from + CHUNK - 1, #ids)))) do
      found[#found + 1] = item
    end
  end
  return found
end

local function announce(q, news)
  call('PUBLISH', q.waiting:sub(1, -#'waiting' - 1) .. news .. '@' .. database, '')
end

-- The answer given to this call before, if it is a repeat; false if it is not, and nil if
-- nothing is known of the caller. A call that arrives after a later one has been given up by
-- its caller, and fails here before it has changed anything.
local function earlier_answer()
  local stored = call('GET', last_answer)
  if not stored then return nil end
  local number, answer = stored:match('^(%d+) (.*)')
  if number == ARGV[1] then return answer end
  if tonumber(number) > tonumber(ARGV[1]) then error('overtaken by a later call') end
  return false
end

local function remember(answer)
  call('SET', last_answer, ARGV[1] .. ' ' .. answer, 'PX', ARGV[2])
end

local function write_receipts(q, ids, outcome)
  local score, receipts = digits((now + receipt_life) * 4 + outcome), {}
  for i = 1, #ids do
    receipts[2 * i - 1], receipts[2 * i] = score, ids[i]
  end
  write('ZADD', q.receipts, receipts)
  keep_for_at_least(q.receipts, receipt_life)
  local old = call('ZCOUNT', q.receipts, '-inf', digits(now * 4))
  if old > 0 then
    call('ZREMRANGEBYRANK', q.receipts, '0', digits(math.min(old, #ids + SWEEP) - 1))
  end
end

-- Leaves only a receipt of entries that are no longer in `waiting` or `tied`.
local function finish(q, ids, outcome)
  write('HDEL', q.states, ids)
  write('HDEL', q.values, ids)
  if call('EXISTS', q.states) == 1 then
    write('ZREM', q.deadlines, ids)
  else
    call('DEL', q.deadlines, q.counter)
  end
  write_receipts(q, ids, outcome)
end

-- Ends entries that nobody has taken.
local function withdraw(q, ids, outcome)
  local ties = {}
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    local _, _, _, _, producer = state:match(STATE)
    if producer ~= NONE then ties[#ties + 1] = producer .. ':' .. ids[i] end
  end
  write('ZREM', q.tied, ties)
  write('ZREM', q.waiting, ids)
  finish(q, ids, outcome)
  announce(q, 'room')
end

local function with_status(state, status)
  return (state:gsub('^%a+', status))
end

-- Returns a leased entry to its old place, for good out of its producer's reach.
local function requeue(q, id, state)
  local _, _, position = state:match(STATE)
  call('HSET', q.states, id, with_status(state, 'requeued'))
  call('ZADD', q.waiting, position, id)
  call('ZREM', q.deadlines, id)
end

local function lease_end_of(producer)
  return tonumber(call('ZSCORE', producers, producer)) or 0
end

-- Looks again when a living producer's lease ends, and expires at most `most` entries of a
-- dead one. Returns how many that was.
local function check_producer(q, producer, most)
  local member, lease_end = 'producer:' .. producer, lease_end_of(producer)
  local alive = lease_end > now
  local ids = call('ZRANGE', q.tied, '[' .. producer .. ':', '(' .. producer .. ';', 'BYLEX',
    'LIMIT', '0', alive and '1' or digits(most))
  if #ids == 0 then
    call('ZREM', q.deadlines, member)
  elseif alive then
    call('ZADD', q.deadlines, digits(lease_end), member)
  else
    for i = 1, #ids do ids[i] = ids[i]:sub(#producer + 2) end
    withdraw(q, ids, EXPIRED)
    return #ids
  end
  return 0
end

local function until_next_deadline(q)
  local first = call('ZRANGE', q.deadlines, '0', '0', 'WITHSCORES')
  return first[2] and math.max(first[2] - now, 0) or math.huge
end

-- Acts on deadlines that have passed, and returns the time until the next one. While that is
-- 0 some are left, so `waiting` may hold entries that have expired.
local function sweep(q)
  local wait = until_next_deadline(q)
  if wait > 0 then return wait end

  local due = call('ZRANGE', q.deadlines, '-inf', digits(now), 'BYSCORE', 'LIMIT', '0', SWEEP)
  local expired, due_producers, any_requeued = {}, {}, false
  for i, state in ipairs(read('HMGET', q.states, due)) do
    if not state then
      due_producers[#due_producers + 1] = due[i]:sub(#'producer:' + 1)
    elseif state:match('^%a+') == 'pending' then
      expired[#expired + 1] = due[i]
    else
      requeue(q, due[i], state)
      any_requeued = true
    end
  end
  if any_requeued then announce(q, 'filled') end
  if #expired > 0 then withdraw(q, expired, EXPIRED) end
  local allowance = SWEEP
  for _, producer in ipairs(due_producers) do
    if allowance > 0 then allowance = allowance - check_producer(q, producer, allowance) end
  end
  return until_next_deadline(q)
end

-- A time to wait as it is returned: -1 when there is no deadline.
local function as_reply(wait)
  return wait == math.huge and -1 or wait
end
