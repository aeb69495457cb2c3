-- Leases whole rows: for each, every queue gives its share of entries from its front.
--
-- KEYS: after the queues, the dead letters of each that has a limit.
-- ARGV: the most rows wanted, 1 to audit the queues, then each queue's share and limit or '-'.
-- Returns the time after which entries may appear unannounced (0: call again); for every entry
-- 'id deliveries', with '-spared' if some did not count, in one string; their values; and 1 if
-- the row was out during a crash. Entries are listed queue by queue.

local rows, queues, wait = tonumber(ARGV[5]), {}, math.huge
local queue_count = (last_argument - 6) / 2
local last_dead = queue_count
for number = 1, queue_count do
  local q = queue(number)
  q.share, q.limit, q.found = tonumber(ARGV[5 + 2 * number]), tonumber(ARGV[6 + 2 * number]), {}
  if q.limit then
    last_dead = last_dead + 1
    q.dead = queue(last_dead)
  end
  queues[number] = q
  if ARGV[6] == '1' then audit(q) end
  wait = math.min(wait, (sweep(q)))
end

local lease_end, values = digits(now + lease), {}

-- With nothing claimed there is nothing to repeat, but a try that is still on its way must not
-- claim for a caller who has stopped listening.
local function nothing(wait)
  if again and not answer then remember('') end
  return { as_reply(wait), '', {}, 0 }
end

local function hand_out(q)
  local count, found = #values, q.found
  for i = 1, #q.ids do values[count + i] = found[i] or '' end
  insert('ZADD', q.deadlines, scored(lease_end, q.ids))
end

-- Reads values, ever further ahead, until the reply is full. Returns how many rows that is.
local function read_rows(most)
  local bytes = 0
  for row = 1, most do
    for number = 1, #queues do
      local q = queues[number]
      local found, share = q.found, q.share
      for i = (row - 1) * share + 1, row * share do
        if found[i] == nil then
          local last = math.min(2 * i + 1, i + READ_AHEAD, most * share)
          local read = call('HMGET', q.values, unpack(q.ids, i, last))
          for at = 1, #read do found[i + at - 1] = read[at] end
        end
        bytes = bytes + #(found[i] or '')
      end
    end
    if bytes >= FULL_REPLY_BYTES then return row end
  end
  return most
end

-- The reply to this call was lost: the same rows again, unless their leases ran out meanwhile.
local function repeat_claim()
  local width, entries = 0, select(2, answer:gsub('%x+ %d+%S*', ''))
  if entries == 0 then return nothing(0) end
  for _, q in ipairs(queues) do width = width + q.share end
  local next_entry = answer:gmatch('(%x+) (%d+)%S*')
  for _, q in ipairs(queues) do
    q.ids = {}
    for i = 1, entries / width * q.share do
      local id, deliveries = next_entry()
      local status, current = parse(call('HGET', q.states, id))
      if current ~= deliveries or status == 'requeued' then return nothing(0) end
      q.ids[i] = id
    end
  end
  read_rows(entries / width)
  for _, q in ipairs(queues) do hand_out(q) end
  return { 0, answer, values, 0 }
end

local function keep_rows(q)
  local ids = q.ids
  for i = #ids, rows * q.share + 1, -1 do ids[i] = nil end
end

-- Moves the entries at `places` in `q.ids` to the back of the dead letters, as new entries there.
local function bury(q, places)
  local ids, before = {}, take_numbers(q.dead, #places)
  for n, i in ipairs(places) do
    local position = digits(before + n)
    ids[n] = q.ids[i]
    call('HSET', q.dead.values, ids[n], q.found[i])
    call('HSET', q.dead.states, ids[n], 'pending 0 ' .. position .. ' - -')
    call('ZADD', q.dead.waiting, position, ids[n])
  end
  withdraw(q, ids, TAKEN)
  announce(q.dead.waiting, 'filled')
end

-- Reads the states of `q.ids`, and tells whether all can be received. If not, it removes those.
-- Sets `q.suspect` to the first row with an entry that was out during a crash.
local function examine(q)
  local states, found, spent = read('HMGET', q.states, q.ids), q.found, {}
  local charges = q.limit and read('HMGET', q.charges, q.ids)
  q.old_states, q.spared = states, {}
  for i = 1, #states do
    local state = found[i] and states[i] or ''
    local deliveries = sub(state, 1, #FRESH) == FRESH and 0 or select(2, parse(state))
    if not deliveries then
      withdraw(q, { q.ids[i] })
      -- Orphans seldom come singly.
      drop_orphans(q, call('ZRANGE', q.waiting, '0', SWEEP - 1))
      return false
    end
    if charges then
      local spared, suspect = read_charge(charges[i])
      q.spared[i], q.suspect = spared, q.suspect or suspect and math.ceil(i / q.share)
      if deliveries - spared >= q.limit then spent[#spent + 1] = i end
    end
  end
  if #spent > 0 then bury(q, spent) end
  return #spent == 0
end

-- Returns this queue's part of the answer.
local function claim(q)
  local ids, old_states, limit, ties, charges = q.ids, q.old_states, q.limit, {}, {}
  local states, claims = sized(2 * #ids), sized(2 * #ids)
  for i = 1, #ids do
    local id, state, deliveries = ids[i], old_states[i], '1'
    if sub(state, 1, #FRESH) == FRESH then
      if sub(state, -1) ~= NONE then ties[#ties + 1] = state:match('%S*$') .. ':' .. id end
      state = 'claimed 1 ' .. sub(state, #FRESH + 1)
    else
      local before, rest = state:match('^%a+ (%d+)(.*)')
      deliveries = digits(before + 1)
      state = 'taken ' .. deliveries .. rest
    end
    local first, second = 2 * i - 1, 2 * i
    if limit then
      charges[first], charges[second] = id, q.spared[i] .. ' ' .. (i <= q.share and OUT or UNSEEN)
      if q.spared[i] > 0 then deliveries = deliveries .. '-' .. q.spared[i] end
    end
    states[first], states[second] = id, state
    claims[first], claims[second] = id, deliveries
  end
  call('ZREMRANGEBYRANK', q.waiting, '0', digits(#ids - 1))
  write('HSET', q.states, states)
  write('ZREM', q.tied, ties)
  insert('HSET', q.charges, charges)
  hand_out(q)
  announce(q.waiting, 'room')
  return table.concat(claims, ' ')
end

if answer then return repeat_claim() end
if wait == 0 or rows == 0 then return nothing(wait) end

for _, q in ipairs(queues) do
  q.ids = call('ZRANGE', q.waiting, '0', digits(rows * q.share - 1))
  rows = math.floor(#q.ids / q.share)
  if rows == 0 then return nothing(wait) end
end

local available, suspect = rows, math.huge
rows = read_rows(rows)
for _, q in ipairs(queues) do
  keep_rows(q)
  if not examine(q) then return nothing(0) end
  suspect = math.min(suspect, q.suspect or math.huge)
end
rows = math.min(rows, math.max(suspect - 1, 1))

local claimed = {}
for number, q in ipairs(queues) do
  keep_rows(q)
  claimed[number] = claim(q)
end
answer = table.concat(claimed, ' ')
remember(answer)
return { rows < available and 0 or math.min(wait, lease), answer, values, suspect == 1 and 1 or 0 }
