-- Leases whole rows: for each, every queue gives its share of entries from its front.
--
-- KEYS: after the queues, the dead letters of each that has a limit.
-- ARGV: the most rows wanted, 1 to audit the queues, then each queue's share and limit or '-'.
-- Returns the time after which entries may appear unannounced (0: call again); for every entry
-- 'id deliveries', with '-spared' if some did not count, in one string; their values; and 1 if
-- the row was out during a crash. Entries are listed queue by queue.

-- A reply that is too long to arrive in time would be asked for again and again.
local FULL_REPLY_BYTES, READ_AHEAD = 1024 * 1024, 64

local answer = earlier_answer()

-- Untied entries of one queue that were never delivered, with no limit and nothing to sweep.
local function claim_plain()
  if again or answer or last_argument ~= 8 or ARGV[6] ~= '0' or ARGV[7] ~= '1' or ARGV[8] ~= NONE
  then return end
  local q = queue(1)
  local wait = math.min(until_first(q.deadlines), until_first(q.delayed))
  if wait == 0 then return end
  local ids = call('ZRANGE', q.waiting, '0', digits(ARGV[5] - 1))
  local count = #ids
  if count == 0 then return { as_reply(wait), '', ids, 0 } end

  local states, values, batch, bytes = call('HMGET', q.states, unpack(ids)), {}, sized(2 * count), 0
  local ahead, offset = NOTHING, 0
  for i = 1, count do
    if i > offset + #ahead then
      local last = math.min(2 * i + 1, i + READ_AHEAD, count)
      ahead, offset = call('HMGET', q.values, unpack(ids, i, last)), i - 1
    end
    local state, value = states[i], ahead[i - offset]
    if not (value and state) or sub(state, 1, #FRESH) ~= FRESH or sub(state, -1) ~= NONE
      or bytes >= FULL_REPLY_BYTES
    then return end
    values[i], bytes = value, bytes + #value
    batch[2 * i - 1], batch[2 * i] = ids[i], 'claimed 1 ' .. sub(state, #FRESH + 1)
  end
  call('ZREMRANGEBYRANK', q.waiting, '0', digits(count - 1))
  call('HSET', q.states, unpack(batch))
  insert('ZADD', q.deadlines, scored(digits(now + lease), ids))
  announce(q, 'room')
  local claims = table.concat(ids, ' 1 ') .. ' 1'
  remember(claims)
  return { math.min(wait, lease), claims, values, 0 }
end

local reply = claim_plain()
if reply then return reply end

