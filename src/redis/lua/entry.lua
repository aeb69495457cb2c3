-- Reading and changing entries.

local function queue(number)
  local at = 3 + (number - 1) * 9
  return {
    waiting = KEYS[at + 1], states = KEYS[at + 2], values = KEYS[at + 3],
    deadlines = KEYS[at + 4], tied = KEYS[at + 5], receipts = KEYS[at + 6], counter = KEYS[at + 7],
    delayed = KEYS[at + 8], charges = KEYS[at + 9],
  }
end

-- A table that takes `count` items without growing.
local function sized(count)
  return { unpack({}, 1, math.min(count, CHUNK)) }
end

-- The arguments of a ZADD that gives all of `ids` one score.
local function scored(score, ids)
  local arguments = sized(2 * #ids)
  for i = 1, #ids do arguments[2 * i - 1], arguments[2 * i] = score, ids[i] end
  return arguments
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

