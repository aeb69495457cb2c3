-- What the queue scripts share. docs/redis-format.md describes the keys and the states.
--
-- KEYS: the caller's last answer, the producers, one that never exists, then nine for each queue.
-- ARGV: the call's number, the life of a receipt, a lease, the database; then the script's own;
-- then 'again' if an earlier try of this call went unanswered.
--
-- While a slot moves, a Cluster stops a script halfway if it touches a key that it has emptied.
-- The missing key has it refuse the whole script instead, until the move is over.

local last_answer, producers = KEYS[1], KEYS[2]
local receipt_life, lease, database = tonumber(ARGV[2]), tonumber(ARGV[3]), ARGV[4]
local again = ARGV[#ARGV] == 'again'
local last_argument = again and #ARGV - 1 or #ARGV

local NONE = '-'
local TAKEN, REVOKED, EXPIRED, NEVER_SEEN = 0, 1, 2, 3
-- Bounds on the work of one sweep, and on the values that `unpack` is given.
local SWEEP, CHUNK = 256, 1000
local INDEXED_FROM = 24
-- A position is a number from the counter, less this for each step of priority.
local BAND = 2^44

local function queue(number)
  local at = 3 + (number - 1) * 9
  return {
    waiting = KEYS[at + 1], states = KEYS[at + 2], values = KEYS[at + 3],
    deadlines = KEYS[at + 4], tied = KEYS[at + 5], receipts = KEYS[at + 6], counter = KEYS[at + 7],
    delayed = KEYS[at + 8], charges = KEYS[at + 9],
  }
end

-- Status, deliveries, position, expiry and producer, or nil if the state is missing or malformed.
local function parse(state)
  return (state or ''):match('^(%a+) (%d+) (%-?%d+) ([%d-]+) (%S+)$')
end

-- An entry's member in `delayed`. Those that are due at the same time sort by position.
local function delayed_member(position, id)
  return format('%016.0f:', position + 2^52) .. id
end

-- The id in a member of `delayed` or `tied`.
local function id_in(member)
  return member:match('[^:]*$')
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
  if #ids == 0 then return {} end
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

local function band_of(position)
  return math.floor(position / BAND + 0.5) * BAND
end

-- Takes `count` numbers from the counter, and returns the one before them.
local function take_numbers(q, count)
  local before = call('INCRBY', q.counter, digits(count)) - count
  -- Entries wait without a counter only if somebody deleted it.
  local last = before == 0 and call('ZRANGE', q.waiting, '-1', '-1', 'WITHSCORES')[2]
  if not last then return before end
  return call('INCRBY', q.counter, digits(math.abs(last - band_of(last)))) - count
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

-- The same for entries that may be waiting or delayed, or lack some of their parts.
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
  announce(q, 'room')
end

local function with_status(state, status)
  return (state:gsub('^%a+', status))
end

-- Returns a leased entry to its old place, for good out of its producer's reach.
local function requeue(q, id, state)
  local _, _, position = parse(state)
  call('HSET', q.states, id, with_status(state, 'requeued'))
  call('ZADD', q.waiting, position, id)
  call('ZREM', q.deadlines, id)
end

local function lease_end_of(producer)
  return tonumber(call('ZSCORE', producers, producer)) or 0
end

-- Has sweeps look after a pending entry's time to live and producer.
local function watch_over(q, id, expiry, producer)
  if expiry ~= NONE then call('ZADD', q.deadlines, expiry, id) end
  if producer ~= NONE then
    call('ZADD', q.tied, '0', producer .. ':' .. id)
    call('ZADD', q.deadlines, 'NX', digits(now), 'producer:' .. producer)
  end
end

-- `now` is rounded down, and a delay must not be.
local function due_after(delay)
  return digits(now + 1 + delay)
end

