-- Adds entries in order, as many as there is room for.
--
-- ARGV: the capacity or '-'; then runs of entries. A run is its length, 'front' or 'back', the
-- priority, the delay, the time to live or '-', the producer or '-', its ids and its values.
-- Returns how many were accepted, and the time after which room may appear unannounced.

local answer = earlier_answer()
if answer then return { tonumber(answer), 0 } end

local q = queue(1)

-- One run for the back of an unbounded queue, with no terms, and with nothing to sweep.
local function send_plain()
  local count, time = tonumber(ARGV[6]), digits(now)
  if answer == nil or ARGV[5] ~= NONE or last_argument ~= 11 + 2 * count or ARGV[7] ~= 'back'
    or ARGV[8] ~= '0' or ARGV[9] ~= '0' or ARGV[10] ~= NONE or ARGV[11] ~= NONE
    or call('ZCOUNT', q.deadlines, '-inf', time) > 0 or call('ZCOUNT', q.delayed, '-inf', time) > 0
  then return end
  local ended = call('ZMSCORE', q.receipts, unpack(ARGV, 12, 11 + count))
  for i = 1, count do
    if ended[i] then return end
  end
  local before = call('INCRBY', q.counter, ARGV[6]) - count
  if before == 0 and call('EXISTS', q.waiting) == 1 then
    call('DEL', q.counter)
    return
  end

  local batch = sized(2 * count)
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = ARGV[11 + i], ARGV[11 + count + i] end
  insert('HSET', q.values, batch)
  for i = 1, count do batch[2 * i - 1], batch[2 * i] = digits(before + i), ARGV[11 + i] end
  insert('ZADD', q.waiting, batch)
  for i = 2, 2 * count, 2 do batch[i - 1], batch[i] = batch[i], FRESH .. batch[i - 1] .. ' - -' end
  insert('HSET', q.states, batch)
  announce(q, 'filled')
  remember(ARGV[6])
  return { count, -1 }
end

local reply = send_plain()
if reply then return reply end

