-- Leases whole rows: for each, every queue gives its share of entries from its front.
--
-- ARGV: the most rows wanted, then each queue's share.
-- Returns the time after which entries may appear unannounced (0: call again), 'id deliveries'
-- of every entry in one string, and their values. Entries are listed queue by queue.

-- A reply that is too long to arrive in time would be asked for again and again.
local FULL_REPLY_BYTES, READ_AHEAD = 1024 * 1024, 64

local answer = earlier_answer()
local rows, queues, wait = tonumber(ARGV[5]), {}, math.huge
for number = 1, #ARGV - 5 do
  local q = queue(number)
  q.share, q.found = tonumber(ARGV[5 + number]), {}
  queues[number] = q
  wait = math.min(wait, sweep(q))
end

local lease_end, values = digits(now + lease), {}

local function hand_out(q)
  local deadlines, count = {}, #values
  for i, id in ipairs(q.ids) do
    values[count + i] = q.found[i]
    deadlines[2 * i - 1], deadlines[2 * i] = lease_end, id
  end
  insert('ZADD', q.deadlines, deadlines)
end

-- Reads values, ever further ahead, until the reply is full. Returns how many rows that is.
local function read_rows(most)
  local bytes = 0
  for row = 1, most do
    for number = 1, #queues do
      local q = queues[number]
      for i = (row - 1) * q.share + 1, row * q.share do
        if not q.found[i] then
          local last = math.min(2 * i + 1, i + READ_AHEAD, most * q.share)
          for at, value in ipairs(call('HMGET', q.values, unpack(q.ids, i, last))) do
            q.found[i + at - 1] = value or ''
          end
        end
        bytes = bytes + #q.found[i]
      end
    end
    if bytes >= FULL_REPLY_BYTES then return row end
  end
  return most
end

-- The reply to this call was lost: the same rows again, unless their leases ran out meanwhile.
local function repeat_claim()
  local width, entries = 0, select(2, answer:gsub('%x+ %d+', ''))
  if entries == 0 then return { 0, '', {} } end
  for _, q in ipairs(queues) do width = width + q.share end
  local next_entry = answer:gmatch('(%x+) (%d+)')
  for _, q in ipairs(queues) do
    q.ids = {}
    for i = 1, entries / width * q.share do
      local id, deliveries = next_entry()
      local status, current = (call('HGET', q.states, id) or ''):match(STATE)
      if current ~= deliveries or status == 'requeued' then return { 0, '', {} } end
      q.ids[i] = id
    end
  end
  read_rows(entries / width)
  for _, q in ipairs(queues) do hand_out(q) end
  return { 0, answer, values }
end

if answer then return repeat_claim() end

if wait == 0 then rows = 0 end
for _, q in ipairs(queues) do
  if rows > 0 then
    q.ids = call('ZRANGE', q.waiting, '0', digits(rows * q.share - 1))
    rows = math.floor(#q.ids / q.share)
  end
end

local fitting = read_rows(rows)
if fitting < rows then rows, wait = fitting, 0 end

local claimed = {}
for _, q in ipairs(rows > 0 and queues or {}) do
  local ids, states, ties = q.ids, {}, {}
  for i = #ids, rows * q.share + 1, -1 do ids[i] = nil end
  for i, state in ipairs(read('HMGET', q.states, ids)) do
    local id, status, deliveries = ids[i], 'claimed ', '1'
    local rest = state:sub(#'pending 0' + 1)
    if state:sub(1, #'pending') ~= 'pending' then
      deliveries, rest = state:match('^%a+ (%d+)(.*)')
      status, deliveries = 'taken ', digits(deliveries + 1)
    elseif state:sub(-1) ~= NONE then
      ties[#ties + 1] = state:match('%S+$') .. ':' .. id
    end
    states[2 * i - 1], states[2 * i] = id, status .. deliveries .. rest
    claimed[#claimed + 1] = id
    claimed[#claimed + 1] = deliveries
  end
  call('ZREMRANGEBYRANK', q.waiting, '0', digits(#ids - 1))
  write('HSET', q.states, states)
  write('ZREM', q.tied, ties)
  hand_out(q)
  announce(q, 'room')
  wait = math.min(wait, lease)
end

answer = table.concat(claimed, ' ')
remember(answer)
return { as_reply(wait), answer, values }
